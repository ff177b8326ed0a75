//! Opening a database, and borrowing a connection or a transaction from it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{PgConnection, Postgres, Sqlite, SqliteConnection, SqlitePool, Transaction};

use crate::guard::{Guard, RecentFailure};
use crate::postgres::Servers;
use crate::query::sql;
use crate::sqlite_file::SqliteFile;
use crate::{DatabaseFailure, StoreError};

const LOCK_NAMESPACE: i64 = 0x4657 << 32;
const SQLITE_READERS: u32 = 4;
const SQLITE_CACHE_KIB: u32 = 512;
pub(crate) const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(10);
/// With the timeout, the server frees the locks of a hub that is cut off in the middle of a transaction.
const BEGIN_WRITING: &str = "BEGIN; SET LOCAL idle_in_transaction_session_timeout = '30s'";

/// Has no `Debug`, because a PostgreSQL address may hold a password.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

#[derive(Clone)]
pub struct Store {
    pools: Pools,
    failures: RecentFailure,
}

#[derive(Clone)]
enum Pools {
    /// SQLite has one writer at a time. Queueing for one connection is fair; its busy handler is not.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
        file: Arc<SqliteFile>,
    },
    Postgres(Arc<Servers>),
}

/// A connection, or a transaction that rolls back unless it is committed.
pub struct Db {
    handle: Handle,
    guard: Guard,
}

enum Handle {
    Sqlite(PoolConnection<Sqlite>),
    SqliteTransaction(Transaction<'static, Sqlite>),
    Postgres(PoolConnection<Postgres>),
    PostgresTransaction(Transaction<'static, Postgres>),
}

/// The statement that begins a transaction, on each database.
#[derive(Clone, Copy)]
struct Begin {
    sqlite: &'static str,
    postgres: &'static str,
}

pub(crate) enum Connection<'a> {
    Sqlite(&'a mut SqliteConnection),
    Postgres(&'a mut PgConnection),
}

/// Work that only one transaction may do at a time, among all hubs on a database.
#[derive(Clone, Copy)]
pub enum Lock {
    Migration = 1,
    Change = 2,
    Login = 3,
    Alerts = 6,
    History = 10,
}

impl Store {
    /// Opens the database and brings it up to date, all or nothing.
    pub async fn open(location: &Location) -> Result<Self, StoreError> {
        if matches!(location, Location::Sqlite(_)) {
            // Merely to open and close a file for writing changes it. Other errors show below, or are transient.
            if let Err(newer @ StoreError::Newer(_)) = Self::check_version(location).await {
                return Err(newer);
            }
        }
        let store = Self::connect(location).await?;
        store.migrate().await?;
        Ok(store)
    }

    async fn check_version(location: &Location) -> Result<(), StoreError> {
        let store = Self::open_to_read(location).await?;
        let applied = store.read().await?.applied_migrations().await;
        store.close().await;
        applied.map(drop)
    }

    fn with(pools: Pools) -> Self {
        Self { pools, failures: RecentFailure::default() }
    }

    pub(crate) async fn connect(location: &Location) -> Result<Self, StoreError> {
        Ok(Self::with(match location {
            Location::Sqlite(path) => open_sqlite(path.clone()).await?,
            Location::Postgres(url) => Pools::Postgres(Servers::open(url, true).await?.into()),
        }))
    }

    /// Takes the database as it is, whichever version wrote it.
    pub async fn open_to_read(location: &Location) -> Result<Self, StoreError> {
        let path = match location {
            Location::Sqlite(path) => path,
            Location::Postgres(url) => return Ok(Self::with(Pools::Postgres(Servers::open(url, false).await?.into()))),
        };
        let options = SqliteConnectOptions::new().filename(path).busy_timeout(ACQUIRE_TIMEOUT).read_only(true);
        let readers = SqlitePoolOptions::new().max_connections(1).connect_with(options).await?;
        Ok(Self::with(Pools::Sqlite {
            writer: readers.clone(),
            readers,
            file: SqliteFile::opened_at(path.clone()).into(),
        }))
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.pools, Pools::Postgres(_))
    }

    /// Call it every second or so. It follows PostgreSQL's primary, and ends statements that wait on a dead one.
    pub async fn probe(&self) -> Result<(), StoreError> {
        match &self.pools {
            Pools::Sqlite { file, .. } => file.probe(),
            Pools::Postgres(servers) => servers.probe().await,
        }
    }

    /// What the last probe found, a statement's failure in the last seconds, or corruption at any time.
    pub fn recent_failure(&self) -> Option<DatabaseFailure> {
        let probed = match &self.pools {
            Pools::Sqlite { file, .. } => file.require().err(),
            Pools::Postgres(servers) => servers.pool().err(),
        };
        probed.and_then(|error| error.failure()).or_else(|| self.failures.recent())
    }

    pub(crate) fn note_failure(&self, failure: DatabaseFailure) {
        self.failures.note(failure);
    }

    async fn borrow(&self, is_writing: bool, begin: Option<Begin>) -> Result<Db, StoreError> {
        let mut guard = Guard { failures: self.failures.clone(), closed: None };
        let handle = match &self.pools {
            Pools::Sqlite { writer, readers, file } => {
                let pool = if is_writing { file.require().map(|()| writer)? } else { readers };
                let borrowing = async {
                    Ok(match begin {
                        Some(begin) => Handle::SqliteTransaction(pool.begin_with(begin.sqlite).await?),
                        None => Handle::Sqlite(pool.acquire().await?),
                    })
                };
                Box::pin(guard.run(borrowing)).await?
            }
            Pools::Postgres(servers) => {
                let pool = servers.pool()?;
                guard.closed = Some(pool.close_event());
                let borrowing = async {
                    Ok(match begin {
                        Some(begin) => Handle::PostgresTransaction(pool.begin_with(begin.postgres).await?),
                        None => Handle::Postgres(pool.acquire().await?),
                    })
                };
                Box::pin(guard.run(borrowing)).await?
            }
        };
        Ok(Db { handle, guard })
    }

    /// A connection for reading. Each statement sees the latest commit.
    pub async fn read(&self) -> Result<Db, StoreError> {
        self.borrow(false, None).await
    }

    /// A transaction for reading, whose statements all see one moment.
    pub async fn snapshot(&self) -> Result<Db, StoreError> {
        self.borrow(false, Some(Begin { sqlite: "BEGIN", postgres: "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" }))
            .await
    }

    /// A connection for writing, on which each statement commits by itself.
    pub async fn write(&self) -> Result<Db, StoreError> {
        self.borrow(true, None).await
    }

    /// A transaction for writing. On SQLite it blocks every other writer, so keep it short.
    pub async fn begin(&self) -> Result<Db, StoreError> {
        self.borrow(true, Some(Begin { sqlite: "BEGIN IMMEDIATE", postgres: BEGIN_WRITING })).await
    }

    pub async fn begin_with_lock(&self, lock: Lock) -> Result<Db, StoreError> {
        let mut db = self.begin().await?;
        db.lock(lock).await?;
        Ok(db)
    }

    pub async fn close(&self) {
        match &self.pools {
            Pools::Sqlite { writer, readers, .. } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(servers) => servers.close().await,
        }
    }
}

async fn open_sqlite(path: PathBuf) -> Result<Pools, StoreError> {
    let options = SqliteConnectOptions::new().filename(&path).busy_timeout(ACQUIRE_TIMEOUT);
    // Each commit empties the readers' caches, and the system caches the file anyway.
    let options = options.pragma("cache_size", format!("-{SQLITE_CACHE_KIB}"));
    // In WAL mode, only FULL syncs at each commit. A 2xx response depends on that.
    let writing = options
        .clone()
        .create_if_missing(true)
        // These two let the file and its log shrink again after retention is cut.
        .auto_vacuum(SqliteAutoVacuum::Incremental)
        .pragma("journal_size_limit", (16 << 20).to_string())
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full);
    let pool = |size| {
        SqlitePoolOptions::new().max_connections(size).test_before_acquire(false).acquire_timeout(ACQUIRE_TIMEOUT)
    };
    let writer = pool(1).idle_timeout(None).max_lifetime(None).connect_with(writing).await?;
    let readers = pool(SQLITE_READERS).connect_lazy_with(options.read_only(true));
    Ok(Pools::Sqlite { writer, readers, file: SqliteFile::opened_at(path).into() })
}

impl Db {
    /// Waits for the lock, and holds it until this transaction ends. SQLite's one writer needs none.
    pub async fn lock(&mut self, lock: Lock) -> Result<(), StoreError> {
        if matches!(self.connection(), Connection::Postgres(_)) {
            sql("SELECT pg_advisory_xact_lock($1)").bind(LOCK_NAMESPACE + lock as i64).run(self).await?;
        }
        Ok(())
    }

    pub async fn commit(self) -> Result<(), StoreError> {
        let Self { handle, mut guard } = self;
        let committing = async {
            match handle {
                Handle::SqliteTransaction(transaction) => transaction.commit().await?,
                Handle::PostgresTransaction(transaction) => transaction.commit().await?,
                Handle::Sqlite(_) | Handle::Postgres(_) => {}
            }
            Ok(())
        };
        Box::pin(guard.run(committing)).await
    }

    pub(crate) fn connection(&mut self) -> Connection<'_> {
        self.parts().0
    }

    pub(crate) fn parts(&mut self) -> (Connection<'_>, &mut Guard) {
        let connection = match &mut self.handle {
            Handle::Sqlite(connection) => Connection::Sqlite(connection),
            Handle::SqliteTransaction(transaction) => Connection::Sqlite(transaction),
            Handle::Postgres(connection) => Connection::Postgres(connection),
            Handle::PostgresTransaction(transaction) => Connection::Postgres(transaction),
        };
        (connection, &mut self.guard)
    }
}
