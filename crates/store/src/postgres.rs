//! Finds the primary among the servers of an address, and keeps a pool of connections to it and to no standby.

use std::path::{Path, PathBuf};
use std::time::Duration;

use parking_lot::Mutex;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgSslMode};
use sqlx::{ConnectOptions, Connection, PgConnection, PgPool, Row};
use tokio::time::timeout;
use url::Url;

use crate::connection::ACQUIRE_TIMEOUT;
use crate::{DatabaseFailure, StoreError};

const CONNECTIONS: u32 = 16;
/// A pooler in session mode has few connections to give.
const CLOSE_IDLE_AFTER: Duration = Duration::from_secs(30);
const PROBE_TIMEOUT: Duration = Duration::from_secs(5);
const ROOT_PARAMETERS: [&str; 3] = ["sslrootcert", "ssl-root-cert", "ssl-ca"];

pub(crate) struct Servers {
    candidates: Vec<PgConnectOptions>,
    /// Off for a backup, which may read a standby.
    needs_primary: bool,
    state: Mutex<State>,
    /// Outside the pool, so that a busy pool is not taken for a dead server.
    probe: tokio::sync::Mutex<Option<PgConnection>>,
}

enum State {
    Up { candidate: usize, pool: PgPool },
    Down(DatabaseFailure, String),
    Closed,
}

fn misconfigured(why: impl Into<String>) -> StoreError {
    sqlx::Error::Configuration(why.into().into()).into()
}

fn timed_out() -> StoreError {
    StoreError::Unusable(DatabaseFailure::Unreachable, format!("timed out after {} s", PROBE_TIMEOUT.as_secs()))
}

/// `postgres://user@one:5432,two:5432/db` gives an address for each host.
fn split_hosts(url: &str) -> Vec<String> {
    let (scheme, rest) = url.split_once("://").unwrap_or(("postgres", url));
    let (authority, tail) = rest.split_at(rest.find(['/', '?']).unwrap_or(rest.len()));
    let (login, hosts) = authority.split_at(authority.rfind('@').map_or(0, |at| at + 1));
    hosts.split(',').map(|host| format!("{scheme}://{login}{host}{tail}")).collect()
}

/// As in libpq, a root certificate turns `require` into `verify-ca`, and `system` means `verify-full`.
fn options_of(url: &str) -> Result<PgConnectOptions, StoreError> {
    let url = Url::parse(url).map_err(|cause| misconfigured(format!("the address cannot be read: {cause}")))?;
    let parameter = |names: &[&str], variable: &str| {
        let given = url.query_pairs().find(|(name, _)| names.contains(&name.as_ref()));
        given.map(|(_, value)| value.into_owned()).or_else(|| std::env::var(variable).ok())
    };
    // PgBouncer refuses this parameter, and numbers travel in binary anyway.
    let options = PgConnectOptions::from_url(&url)?.extra_float_digits(None);
    let mode = options.get_ssl_mode();
    let usual_root = || Some(std::env::home_dir()?.join(".postgresql/root.crt")).filter(|file| file.exists());
    let Some(root) = parameter(&ROOT_PARAMETERS, "PGSSLROOTCERT").map(PathBuf::from).or_else(usual_root) else {
        return Ok(options);
    };
    if root == Path::new("system") {
        let is_weaker = !matches!(mode, PgSslMode::VerifyFull);
        if is_weaker && parameter(&["sslmode", "ssl-mode"], "PGSSLMODE").is_some() {
            return Err(misconfigured("sslrootcert=system needs sslmode=verify-full"));
        }
        return Ok(options.ssl_mode(PgSslMode::VerifyFull).ssl_root_cert_from_pem(Vec::new()));
    }
    let mode = match mode {
        PgSslMode::Require => PgSslMode::VerifyCa,
        PgSslMode::VerifyCa | PgSslMode::VerifyFull => mode,
        _ => return Ok(options),
    };
    std::fs::File::open(&root).map_err(|cause| misconfigured(format!("sslrootcert {}: {cause}", root.display())))?;
    Ok(options.ssl_mode(mode).ssl_root_cert(root))
}

async fn is_primary(connection: &mut PgConnection) -> Result<bool, sqlx::Error> {
    let row = sqlx::Executor::fetch_one(connection, "SELECT current_setting('transaction_read_only')").await?;
    Ok(row.try_get::<&str, _>(0)? == "off")
}

impl Servers {
    pub async fn open(url: &str, needs_primary: bool) -> Result<Self, StoreError> {
        let candidates = split_hosts(url).iter().map(|url| options_of(url)).collect::<Result<_, _>>()?;
        let servers = Self { candidates, needs_primary, state: Mutex::new(State::Closed), probe: Default::default() };
        // A pool would retry a refused connection, and then report a timeout in place of the cause.
        let (candidate, connection) = servers.find().await?;
        connection.close().await?;
        *servers.state.lock() = servers.up(candidate);
        Ok(servers)
    }

    async fn find(&self) -> Result<(usize, PgConnection), StoreError> {
        let mut failures = Vec::new();
        for (candidate, options) in self.candidates.iter().enumerate() {
            let connecting = async {
                let mut connection = options.connect().await?;
                match !self.needs_primary || is_primary(&mut connection).await? {
                    true => Ok(connection),
                    false => Err(StoreError::Unusable(DatabaseFailure::Standby, "it is read-only".to_owned())),
                }
            };
            match timeout(PROBE_TIMEOUT, connecting).await.unwrap_or_else(|_| Err(timed_out())) {
                Ok(connection) => return Ok((candidate, connection)),
                Err(error) if self.candidates.len() == 1 => return Err(error),
                Err(error) => failures.push((options, error)),
            }
        }
        let has_standby = failures.iter().any(|(_, error)| error.failure() == Some(DatabaseFailure::Standby));
        let reasons: Vec<_> =
            failures.iter().map(|(it, error)| format!("{}:{}: {error}", it.get_host(), it.get_port())).collect();
        Err(StoreError::Unusable(
            if has_standby { DatabaseFailure::Standby } else { DatabaseFailure::Unreachable },
            reasons.join("; "),
        ))
    }

    fn up(&self, candidate: usize) -> State {
        let mut pool = PgPoolOptions::new()
            .max_connections(CONNECTIONS)
            .acquire_timeout(ACQUIRE_TIMEOUT)
            .idle_timeout(CLOSE_IDLE_AFTER);
        if self.needs_primary {
            // This query replaces the pool's own ping.
            pool = pool.test_before_acquire(false).before_acquire(|connection, _| Box::pin(is_primary(connection)));
            pool = pool.after_connect(|connection, _| {
                let standby = || sqlx::Error::Protocol("the server is read-only".to_owned());
                Box::pin(async move { is_primary(connection).await?.then_some(()).ok_or_else(standby) })
            });
        }
        State::Up { candidate, pool: pool.connect_lazy_with(self.candidates[candidate].clone()) }
    }

    /// Fails at once while the last probe has found no primary.
    pub fn pool(&self) -> Result<PgPool, StoreError> {
        match &*self.state.lock() {
            State::Up { pool, .. } => Ok(pool.clone()),
            State::Down(failure, reason) => Err(StoreError::Unusable(*failure, reason.clone())),
            State::Closed => Err(sqlx::Error::PoolClosed.into()),
        }
    }

    /// Closing the old pool ends the statements that wait on a server which will never respond.
    fn change_to(&self, new: State) {
        let mut state = self.state.lock();
        if !matches!(*state, State::Closed)
            && let State::Up { pool, .. } = std::mem::replace(&mut *state, new)
        {
            tokio::spawn(async move { pool.close().await });
        }
    }

    fn mark_down(&self, error: &StoreError) {
        self.change_to(State::Down(error.failure().unwrap_or(DatabaseFailure::Unreachable), error.to_string()));
    }

    pub async fn probe(&self) -> Result<(), StoreError> {
        let mut probe = self.probe.lock().await;
        if let Some(mut connection) = probe.take() {
            match timeout(PROBE_TIMEOUT, is_primary(&mut connection)).await {
                Ok(Ok(true)) => {
                    *probe = Some(connection);
                    return Ok(());
                }
                Ok(_) => {}
                Err(_) => self.mark_down(&timed_out()),
            }
        }
        let (found, connection) = self.find().await.inspect_err(|error| self.mark_down(error))?;
        *probe = Some(connection);
        if !matches!(*self.state.lock(), State::Up { candidate, .. } if candidate == found) {
            self.change_to(self.up(found));
        }
        Ok(())
    }

    pub async fn close(&self) {
        let state = std::mem::replace(&mut *self.state.lock(), State::Closed);
        if let Ok(mut probe) = self.probe.try_lock() {
            probe.take();
        }
        if let State::Up { pool, .. } = state {
            let _ = timeout(PROBE_TIMEOUT, pool.close()).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_host_gets_the_login_and_the_rest_of_the_address() {
        assert_eq!(
            split_hosts("postgresql://me:a,b@one:1,[::1]:2,three/db?options=x,y@z"),
            ["one:1", "[::1]:2", "three"].map(|host| format!("postgresql://me:a,b@{host}/db?options=x,y@z"))
        );
        assert_eq!(split_hosts("postgres:///db?host=/run"), ["postgres:///db?host=/run"]);
    }
}
