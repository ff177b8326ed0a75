//! The data directory: the SQLite database, and the keys that must stay outside any database.

use std::fs::{self, DirBuilder, File, OpenOptions, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use fleetward_hub::{Clock, DataDisk, Hub, HubOptions};
use fleetward_store::{Location, Store};
use fleetward_wire::Token;
use secrecy::ExposeSecret;

use crate::config::Config;
use crate::preflight::database_error;

const DATABASE_FILE: &str = "fleetward.db";
const SESSION_SECRET_FILE: &str = "session-secret";
const SECRET_KEY_FILE: &str = "secret-key";
const AUDIT_ANCHOR_FILE: &str = "audit-anchor";
const JOURNAL_FILE: &str = "reports.journal";
const LOCK_FILE: &str = "hub.lock";

pub struct DataDir {
    path: PathBuf,
    /// Held by the hub that serves this folder. The command line has none, and creates nothing.
    lock: Option<File>,
}

/// A secret that is in no database, and so in no backup.
pub struct Key {
    pub variable: &'static str,
    pub file: PathBuf,
    /// By an option, in place of the file.
    pub is_configured: bool,
    pub without_it: &'static str,
}

pub fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.create(true).write(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

pub fn create_private_folder(path: &Path) -> std::io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path)
}

/// `None` if another process holds the lock.
pub fn lock_file(path: &Path) -> std::io::Result<Option<File>> {
    let file = private_file().open(path)?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Ok(None),
        outcome => Ok(outcome.map(|()| Some(file))?),
    }
}

impl DataDir {
    /// Creates the folder if need be, and keeps other hubs out of it.
    pub fn claim(path: &Path) -> Result<Self> {
        let unwritable = || format!("cannot write to the data directory {}", path.display());
        create_private_folder(path).with_context(unwritable)?;
        let Some(lock) = lock_file(&path.join(LOCK_FILE)).with_context(unwritable)? else {
            bail!("another hub is using the data directory {}", path.display());
        };
        Ok(Self { path: path.to_owned(), lock: Some(lock) })
    }

    /// For commands that work beside a hub, running or not.
    pub fn attach(path: &Path) -> Self {
        Self { path: path.to_owned(), lock: None }
    }

    /// Also if the folder cannot be read, so that opening it reports that error.
    pub fn has_hub(&self, config: &Config) -> bool {
        config.database_url.is_some() || self.database_file().try_exists().unwrap_or(true)
    }

    pub async fn open_hub(&self, config: &Config) -> Result<Arc<Hub>> {
        self.hub_on(self.open_store(config).await?, config).await
    }

    pub async fn hub_on(&self, store: Store, config: &Config) -> Result<Arc<Hub>> {
        let options = HubOptions {
            clock: Clock::default(),
            session_secret: config.session_secret.clone().map_or_else(|| self.key(SESSION_SECRET_FILE), Ok)?,
            secret_key: config.secret_key.clone().map_or_else(|| self.key(SECRET_KEY_FILE), Ok)?,
            shared_token: config.shared_token.clone(),
            sso: config.sso.clone(),
            audit_anchor: Some(self.audit_anchor_file()),
            audit_retention: config.audit_retention,
        };
        Ok(Hub::open_with(store, options, config.security.clone()).await?)
    }

    pub fn require_hub(&self, config: &Config) -> Result<()> {
        ensure!(
            self.has_hub(config),
            "there is no hub in {}: pass --data-dir, or run `fleetward serve` first",
            self.path.display()
        );
        Ok(())
    }

    pub fn location(&self, config: &Config) -> Location {
        match &config.database_url {
            Some(url) => Location::Postgres(url.expose_secret().to_owned()),
            None => Location::Sqlite(self.database_file()),
        }
    }

    pub fn database_file(&self) -> PathBuf {
        self.path.join(DATABASE_FILE)
    }

    /// With `flush_every`, it holds the reports of the last hour or so.
    pub fn journal_file(&self) -> PathBuf {
        self.path.join(JOURNAL_FILE)
    }

    async fn open_store(&self, config: &Config) -> Result<Store> {
        let location = self.location(config);
        if let Location::Sqlite(file) = &location {
            self.disk().make_room();
            if self.lock.is_some() {
                // SQLite gives its other files the mode of this one.
                private_file().open(file).with_context(|| format!("cannot open the database {}", file.display()))?;
            }
            self.require_hub(config)?;
        }
        Store::open(&location).await.map_err(|error| database_error(&location, error))
    }

    pub fn disk(&self) -> DataDisk {
        DataDisk::new(&self.path)
    }

    pub fn audit_anchor_file(&self) -> PathBuf {
        self.path.join(AUDIT_ANCHOR_FILE)
    }

    /// The one that is configured or stored. It never generates one.
    pub fn secret_key(&self, config: &Config) -> Result<Option<Token>> {
        let stored = || self.has_secret_key().then(|| self.key(SECRET_KEY_FILE)).transpose();
        config.secret_key.clone().map_or_else(stored, |key| Ok(Some(key)))
    }

    pub fn has_secret_key(&self) -> bool {
        self.path.join(SECRET_KEY_FILE).exists()
    }

    /// After a restore, whose audit log rightly ends sooner than the one that the anchor knew.
    pub fn forget_audit_anchor(&self) {
        let _ = fs::remove_file(self.audit_anchor_file());
    }

    pub fn keys(&self, config: &Config) -> [Key; 2] {
        [
            Key {
                variable: "FLEETWARD_SECRET_KEY",
                file: self.path.join(SECRET_KEY_FILE),
                is_configured: config.secret_key.is_some(),
                without_it: "the hub's own TLS key, which agents pin, and the secrets of channels and 2FA are lost, \
                             and the audit log cannot be verified",
            },
            Key {
                variable: "FLEETWARD_SESSION_SECRET",
                file: self.path.join(SESSION_SECRET_FILE),
                is_configured: config.session_secret.is_some(),
                without_it: "everyone must log in again",
            },
        ]
    }

    /// A generated secret, the same at every start.
    fn key(&self, name: &str) -> Result<Token> {
        if self.path.join(name).exists() {
            let secret = fleetward_config::read_secret_file(&self.path.join(name))?;
            return Ok(Token::from(secret.value.expose_secret().to_owned()));
        }
        let key = Token::random();
        if self.lock.is_some() {
            self.write(name, key.expose_secret())?;
        }
        Ok(key)
    }

    /// After a command that ran under sudo, whose new files the hub's own user could not open.
    pub fn hand_back_roots_files(&self) -> Result<()> {
        #[cfg(unix)]
        if let Ok(folder) = self.path.metadata()
            && rustix::process::geteuid().is_root()
        {
            use std::os::unix::fs::{MetadataExt, lchown};

            // A second link could be one that the hub's user made to a file of root's.
            let is_roots = |file: &fs::Metadata| file.is_file() && file.uid() == 0 && file.nlink() == 1;
            for entry in fs::read_dir(&self.path)?.flatten() {
                if folder.uid() != 0 && entry.metadata().is_ok_and(|file| is_roots(&file)) {
                    lchown(entry.path(), Some(folder.uid()), Some(folder.gid()))
                        .with_context(|| format!("cannot give {} to the hub's user", entry.path().display()))?;
                }
            }
        }
        Ok(())
    }

    pub fn read(&self, name: &str) -> Option<String> {
        fs::read_to_string(self.path.join(name)).ok()
    }

    /// A crash leaves the whole file or none.
    pub fn write(&self, name: &str, content: &str) -> Result<()> {
        let draft = self.path.join(format!("{name}.new"));
        let path = self.path.join(name);
        let write = || {
            // Root may run this in the hub's folder, and must not follow a link that waits there.
            let _ = fs::remove_file(&draft);
            let mut file = private_file().create_new(true).open(&draft)?;
            writeln!(file, "{content}")?;
            file.sync_all()?;
            fs::rename(&draft, &path)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }
}
