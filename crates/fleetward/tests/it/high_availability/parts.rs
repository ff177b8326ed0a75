//! A PostgreSQL that a test may restart or fail over, and a link to it that a test may cut or move.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

use tempfile::TempDir;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, watch};

use crate::support::*;

pub struct OwnPostgres {
    folder: TempDir,
    as_root: bool,
    pub port: u16,
}

pub fn database_url(port: u16) -> String {
    format!("postgres://postgres@127.0.0.1:{port}/postgres")
}

pub fn cluster_settings(database_url: String) -> [(&'static str, String); 3] {
    [
        ("FLEETWARD_DATABASE_URL", database_url),
        ("FLEETWARD_SESSION_SECRET", "the same on every hub".to_owned()),
        ("FLEETWARD_SECRET_KEY", SECRET_KEY.to_owned()),
    ]
}

pub async fn hub_on(port: u16, folder: &TempDir) -> RealHub {
    RealHub::start(folder.path(), |it| it.envs(cluster_settings(database_url(port)))).await
}

pub fn free_port() -> u16 {
    std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

/// Waits until the hubs agree, and gives the one that leads.
pub async fn one_leader(hubs: [&RealHub; 2]) -> usize {
    let leads = async |hub: &RealHub| {
        let metrics = hub.owner.get("/metrics").await;
        (metrics.status == 200).then(|| metrics.text.contains("fleetward_hub_leads_alerts 1"))
    };
    eventually("one leader", async || match tokio::join!(leads(hubs[0]), leads(hubs[1])) {
        (Some(first), Some(second)) if first != second => Some(usize::from(second)),
        _ => None,
    })
    .await
}

impl OwnPostgres {
    fn without_data() -> Self {
        let folder = TempDir::new().unwrap();
        let server = Self { as_root: folder.path().metadata().unwrap().uid() == 0, folder, port: free_port() };
        server.give_folder_to_its_user();
        server
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn give_folder_to_its_user(&self) {
        if self.as_root {
            succeeds(Command::new("chown").args(["-R", "postgres"]).arg(self.folder()));
        }
    }

    /// It follows this server until it is stopped or promoted.
    pub fn start_standby(&self) -> Self {
        let standby = Self::without_data();
        assert!(standby.run("pg_basebackup", &["-d", &database_url(self.port), "-R", "-c", "fast", "--no-sync"]));
        standby.resume();
        standby
    }

    /// So that it lacks whatever is committed from here on.
    pub async fn stop_following(&self) {
        self.sql("ALTER SYSTEM SET primary_conninfo = ''");
        self.sql("SELECT pg_reload_conf()");
        let has_stopped = async || (self.sql("SELECT COUNT(*) FROM pg_stat_wal_receiver") == "0").then_some(());
        eventually("replication to end", has_stopped).await;
    }

    pub fn promote(&self) {
        assert!(self.run("pg_ctl", &["-w", "promote"]));
    }

    pub fn sql(&self, statements: &str) -> String {
        succeeds(Command::new("psql").args([&database_url(self.port), "-XqAtc", statements])).trim().to_owned()
    }

    pub fn start() -> Self {
        let server = Self::without_data();
        assert!(server.run("initdb", &["-A", "trust", "-U", "postgres", "-E", "UTF8", "--no-locale", "--no-sync"]));
        server.resume();
        server
    }

    /// PostgreSQL refuses to run as root.
    fn run(&self, program: &str, arguments: &[&str]) -> bool {
        let mut command = Command::new(if self.as_root { "runuser" } else { "env" });
        command.args(if self.as_root { &["-u", "postgres", "--"][..] } else { &[] });
        command.arg(program).args(["-D", "data"]).args(arguments).current_dir(self.folder.path()).stdout(Stdio::null());
        command.status().expect("this test needs PostgreSQL's programs on PATH: run scripts/test").success()
    }

    pub fn resume(&self) {
        let options = format!("-p {} -k '' -c listen_addresses=127.0.0.1 -c fsync=off", self.port);
        assert!(self.run("pg_ctl", &["-w", "-l", "log", "-o", &options, "start"]));
    }

    /// With no checkpoint, as in a crash.
    pub fn crash(&self) -> bool {
        self.run("pg_ctl", &["-m", "immediate", "stop"])
    }
}

impl Drop for OwnPostgres {
    fn drop(&mut self) {
        self.crash();
    }
}

/// While it is cut, bytes wait and nothing is closed, as with a pulled cable.
pub struct Cable {
    pub port: u16,
    pub connected: watch::Sender<bool>,
    /// For new connections, as when the database's name moves.
    pub target: watch::Sender<u16>,
    hang_up: Arc<Notify>,
}

impl Cable {
    pub async fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (connected, state) = watch::channel(true);
        let port = listener.local_addr().unwrap().port();
        let (target, moving) = watch::channel(target);
        let hang_up = Arc::new(Notify::new());
        let cable = Self { port, connected, target, hang_up: hang_up.clone() };
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                let hung_up = hang_up.clone().notified_owned();
                let carrying = carry(near, *moving.borrow(), state.clone());
                tokio::spawn(futures_util::future::select(Box::pin(hung_up), Box::pin(carrying)));
            }
        });
        cable
    }

    /// Also closes the open connections, as a load balancer may.
    pub fn switch_to(&self, target: u16) {
        self.target.send_replace(target);
        self.hang_up.notify_waiters();
    }
}

async fn carry(mut near: TcpStream, target: u16, mut state: watch::Receiver<bool>) -> Option<()> {
    let mut far = TcpStream::connect(("127.0.0.1", target)).await.ok()?;
    near.set_nodelay(true).and(far.set_nodelay(true)).ok()?;
    let mut copying = std::pin::pin!(tokio::io::copy_bidirectional(&mut near, &mut far));
    loop {
        state.wait_for(|connected| *connected).await.ok()?;
        tokio::select! {
            biased;
            changed = state.changed() => changed.ok()?,
            _ = &mut copying => return None,
        }
    }
}
