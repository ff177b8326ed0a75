//! `fleetward serve`: connects the parts, and runs until it is told to stop.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use fleetward_hub::{HistoryOptions, Hub};
use serde_json::json;
use tokio::net::TcpListener;

use crate::config::Config;
use crate::data_dir::DataDir;
use crate::http::{self, Tls};
use crate::logging::{self, LogFormat};
use crate::{certificate_check, local_agent, preflight};

pub async fn run(config: Config) -> Result<()> {
    logging::start(&config);
    let format = config.log_format;
    let outcome = serve(config).await;
    if let (Err(error), LogFormat::Json) = (&outcome, format) {
        tracing::error!("{}", crate::cli::describe(error));
        std::process::exit(1);
    }
    outcome
}

async fn serve(mut config: Config) -> Result<()> {
    config.site.tls = config.tls_files.take().map(Tls::load).transpose()?;
    #[cfg(unix)]
    allow_many_connections();
    // First, so that a busy port leaves nothing behind.
    let listener = http::listen(config.listen)
        .with_context(|| format!("cannot listen on {} (choose another address with --listen)", config.listen))?;
    let data_dir = DataDir::claim(&config.data_dir)?;
    let has_lost_key = preflight::run(&data_dir, &config).await?;
    let hub = data_dir.open_hub(&config).await?;
    if config.database_url.is_none() {
        hub.watch_disk(data_dir.disk());
    }
    if has_lost_key {
        hub.accept_lost_secret_key().await?;
    }
    if let Some(owner) = config.first_owner.take() {
        hub.ensure_first_owner(owner).await.context("FLEETWARD_ADMIN_USERNAME and FLEETWARD_ADMIN_PASSWORD")?;
    }
    let journal_file = Some(data_dir.journal_file());
    let cluster = config.history_cluster.take();
    hub.start(HistoryOptions { flush_every: config.flush_every, journal_file, cluster }).await?;
    match config.site.tls.clone() {
        Some(tls) => drop(tokio::spawn(certificate_check::keep_checking(hub.clone(), tls))),
        None => drop(hub.ensure_tls_key().await?),
    }
    if let Some((url, every)) = config.watchdog.take() {
        hub.start_watchdog(url, every);
    }
    if let Some(schedule) = config.backups.take() {
        schedule.start(hub.clone(), &config)?;
    }
    if let Some(options) = config.local_agent.take() {
        local_agent::start(hub.clone(), &data_dir, options).await?;
    }

    let signal = stop_signal()?;
    let stopper = hub.clone();
    tokio::spawn(async move {
        signal.await;
        stopper.begin_stopping();
    });
    warn_of_weak_settings(&hub, &config);
    announce(&hub, &listener, &config)?;
    // On a worker, which can then serve a connection that it accepts without waking another thread.
    tokio::spawn(http::serve(listener, hub.clone(), config.site)).await?;
    hub.stop()
        .await
        .context("the hub could not save its live state as it stopped; stored reports and changes are safe")?;
    tracing::info!("stopped");
    Ok(())
}

/// The usual soft limit is 1024 files, and each agent keeps a connection.
#[cfg(unix)]
fn allow_many_connections() {
    use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::debug!("cannot raise the open file limit: {error}");
    }
}

fn warn_of_weak_settings(hub: &Hub, config: &Config) {
    if !config.site.has_certificate() && !config.listen.ip().is_loopback() {
        tracing::warn!(
            "Logins and tokens that other machines send to an http:// address travel unencrypted. Agents from \
             Add host use TLS already. For browsers, give the hub --tls-cert and --tls-key, or an HTTPS proxy and \
             its --public-url."
        );
    }
    for pin in hub.unreadable_tls_pins() {
        tracing::warn!(
            "The TLS key {pin} was stored under another secret key, so agents that pin it cannot report. \
             Put the old secret-key back and start once with --accept-lost-key, or run a new install command on each of them."
        );
    }
    hub.start_up_warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
}

fn announce(hub: &Hub, listener: &TcpListener, config: &Config) -> Result<()> {
    let address = listener.local_addr()?;
    let scheme = if config.site.tls.is_some() { "https" } else { "http" };
    let listening = format!("Fleetward is listening on {scheme}://{address}");
    let url = config.site.public_url.as_ref().map_or_else(|| local_url(scheme, address), ToString::to_string);
    // After the #, so that the code reaches no proxy's log.
    let setup_link = hub.setup_code().map(|code| format!("{url}setup#code={}", code.expose_secret()));
    match (config.log_format, setup_link) {
        (LogFormat::Text, Some(link)) => {
            println!("{listening}\n\nOpen this link to choose a password:\n\n    {link}\n")
        }
        (LogFormat::Text, None) => println!("{listening}\nOpen {url}"),
        // Containers mix standard output into the log.
        (LogFormat::Json, link) => {
            let at = hub.now();
            println!(
                "{}",
                json!({ "timestamp": at, "level": "INFO", "message": listening, "url": url, "setup_link": link })
            );
        }
    }
    Ok(())
}

fn local_url(scheme: &str, address: SocketAddr) -> String {
    if address.ip().is_unspecified() {
        format!("{scheme}://localhost:{}/", address.port())
    } else {
        format!("{scheme}://{address}/")
    }
}

#[cfg(unix)]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
