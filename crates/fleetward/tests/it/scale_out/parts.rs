//! A PostgreSQL that a test may restart, and a link to it that a test may cut.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use tempfile::TempDir;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

pub struct OwnPostgres {
    folder: TempDir,
    as_root: bool,
    pub port: u16,
}

pub fn database_url(port: u16) -> String {
    format!("postgres://postgres@127.0.0.1:{port}/postgres")
}

impl OwnPostgres {
    pub fn start() -> Self {
        let folder = TempDir::new().unwrap();
        let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let server = Self { as_root: folder.path().metadata().unwrap().uid() == 0, folder, port };
        if server.as_root {
            assert!(Command::new("chown").arg("postgres").arg(server.folder.path()).status().unwrap().success());
        }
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
        let options = format!("-p {} -k '' -c listen_addresses=127.0.0.1", self.port);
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
}

impl Cable {
    pub async fn to(target: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (connected, state) = watch::channel(true);
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(async move {
            while let Ok((near, _)) = listener.accept().await {
                tokio::spawn(carry(near, target, state.clone()));
            }
        });
        Self { port, connected }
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
