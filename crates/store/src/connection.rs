//! Opening a database, and borrowing a connection or a transaction from it.

use std::path::PathBuf;
use std::time::Duration;

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgPoolOptions;
use sqlx::sqlite::{SqliteAutoVacuum, SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{Connection as _, PgConnection, PgPool, Postgres, Sqlite, SqliteConnection, SqlitePool, Transaction};

use crate::StoreError;
use crate::query::sql;

const LOCK_NAMESPACE: i64 = 0x4657 << 32;
const SQLITE_READERS: u32 = 4;
const SQLITE_CACHE_KIB: u32 = 512;
const POSTGRES_CONNECTIONS: u32 = 16;
const WAIT_FOR_CONNECTION: Duration = Duration::from_secs(10);

/// Has no `Debug`, because a PostgreSQL address may hold a password.
#[derive(Clone)]
pub enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

#[derive(Clone)]
pub struct Store(Pools);

#[derive(Clone)]
enum Pools {
    /// SQLite has one writer at a time. Queueing for one connection is fair; its busy handler is not.
    Sqlite {
        writer: SqlitePool,
        readers: SqlitePool,
    },
    Postgres(PgPool),
}

/// A connection, or a transaction that rolls back unless it is committed.
pub struct Db(Handle);

enum Handle {
    Sqlite(PoolConnection<Sqlite>),
    SqliteTransaction(Transaction<'static, Sqlite>),
    Postgres(PoolConnection<Postgres>),
    PostgresTransaction(Transaction<'static, Postgres>),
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
            // Merely to open and close a file for writing changes it. Other faults show below, or mend themselves.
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

    pub(crate) async fn connect(location: &Location) -> Result<Self, StoreError> {
        Ok(Self(match location {
            Location::Sqlite(path) => open_sqlite(path.clone()).await?,
            Location::Postgres(url) => open_postgres(url).await?,
        }))
    }

    /// Takes the database as it is, whichever version wrote it.
    pub async fn open_to_read(location: &Location) -> Result<Self, StoreError> {
        let Location::Sqlite(path) = location else { return Self::connect(location).await };
        let options = SqliteConnectOptions::new().filename(path).busy_timeout(WAIT_FOR_CONNECTION).read_only(true);
        let readers = SqlitePoolOptions::new().max_connections(1).connect_with(options).await?;
        Ok(Self(Pools::Sqlite { writer: readers.clone(), readers }))
    }

    pub fn is_postgres(&self) -> bool {
        matches!(self.0, Pools::Postgres(_))
    }

    /// A connection for reading. Each statement sees the latest commit.
    pub async fn read(&self) -> Result<Db, StoreError> {
        Ok(Db(match &self.0 {
            Pools::Sqlite { readers, .. } => Handle::Sqlite(readers.acquire().await?),
            Pools::Postgres(pool) => Handle::Postgres(pool.acquire().await?),
        }))
    }

    /// A transaction for reading, whose statements all see one moment.
    pub async fn snapshot(&self) -> Result<Db, StoreError> {
        Ok(Db(match &self.0 {
            Pools::Sqlite { readers, .. } => Handle::SqliteTransaction(readers.begin().await?),
            Pools::Postgres(pool) => {
                Handle::PostgresTransaction(pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?)
            }
        }))
    }

    /// A connection for writing, on which each statement commits by itself.
    pub async fn write(&self) -> Result<Db, StoreError> {
        match &self.0 {
            Pools::Sqlite { writer, .. } => Ok(Db(Handle::Sqlite(writer.acquire().await?))),
            Pools::Postgres(_) => self.read().await,
        }
    }

    /// A transaction for writing. On SQLite it holds up every other writer, so keep it short.
    pub async fn begin(&self) -> Result<Db, StoreError> {
        Ok(Db(match &self.0 {
            Pools::Sqlite { writer, .. } => Handle::SqliteTransaction(writer.begin_with("BEGIN IMMEDIATE").await?),
            Pools::Postgres(pool) => Handle::PostgresTransaction(pool.begin().await?),
        }))
    }

    pub async fn begin_with_lock(&self, lock: Lock) -> Result<Db, StoreError> {
        let mut db = self.begin().await?;
        db.lock(lock).await?;
        Ok(db)
    }

    pub async fn close(&self) {
        match &self.0 {
            Pools::Sqlite { writer, readers } => {
                readers.close().await;
                writer.close().await;
            }
            Pools::Postgres(pool) => pool.close().await,
        }
    }
}

async fn open_sqlite(path: PathBuf) -> Result<Pools, StoreError> {
    let options = SqliteConnectOptions::new().filename(path).busy_timeout(WAIT_FOR_CONNECTION);
    // Each commit empties the readers' caches, and the system caches the file anyway.
    let options = options.pragma("cache_size", format!("-{SQLITE_CACHE_KIB}"));
    // In WAL mode, only FULL syncs at each commit. An answer of 2xx depends on that.
    let writing = options
        .clone()
        .create_if_missing(true)
        // These two let the file and its log shrink again after retention is cut.
        .auto_vacuum(SqliteAutoVacuum::Incremental)
        .pragma("journal_size_limit", (16 << 20).to_string())
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full);
    let pool = |size| {
        SqlitePoolOptions::new().max_connections(size).test_before_acquire(false).acquire_timeout(WAIT_FOR_CONNECTION)
    };
    let writer = pool(1).idle_timeout(None).max_lifetime(None).connect_with(writing).await?;
    Ok(Pools::Sqlite { writer, readers: pool(SQLITE_READERS).connect_lazy_with(options.read_only(true)) })
}

async fn open_postgres(url: &str) -> Result<Pools, StoreError> {
    // A pool would retry a refused connection, and then report a time-out in place of the cause.
    PgConnection::connect(url).await?.close().await?;
    let pool = PgPoolOptions::new().max_connections(POSTGRES_CONNECTIONS).acquire_timeout(WAIT_FOR_CONNECTION);
    Ok(Pools::Postgres(pool.connect_lazy(url)?))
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
        match self.0 {
            Handle::SqliteTransaction(transaction) => transaction.commit().await?,
            Handle::PostgresTransaction(transaction) => transaction.commit().await?,
            Handle::Sqlite(_) | Handle::Postgres(_) => {}
        }
        Ok(())
    }

    pub(crate) fn connection(&mut self) -> Connection<'_> {
        match &mut self.0 {
            Handle::Sqlite(connection) => Connection::Sqlite(connection),
            Handle::SqliteTransaction(transaction) => Connection::Sqlite(transaction),
            Handle::Postgres(connection) => Connection::Postgres(connection),
            Handle::PostgresTransaction(transaction) => Connection::Postgres(transaction),
        }
    }
}

/// The right to check and send alerts, which one hub on a database has until it drops this or loses its connection.
pub struct Lead(Option<Db>);

impl Store {
    /// It writes nothing. A SQLite file has only one hub, which therefore leads.
    pub async fn try_to_lead(&self) -> Result<Option<Lead>, StoreError> {
        if !self.is_postgres() {
            return Ok(Some(Lead(None)));
        }
        let mut db = self.read().await?;
        let attempt = sql("SELECT pg_try_advisory_lock($1)::int").bind(LOCK_NAMESPACE + Lock::Alerts as i64);
        if !attempt.scalar::<bool>(&mut db).await? {
            return Ok(None);
        }
        if let Handle::Postgres(connection) = &mut db.0 {
            connection.close_on_drop();
        }
        // So that the server soon frees the lock of a hub whose machine has vanished.
        for setting in ["tcp_keepalives_idle = 10", "tcp_keepalives_interval = 5", "tcp_keepalives_count = 3"] {
            sql(format!("SET {setting}")).run(&mut db).await?;
        }
        Ok(Some(Lead(Some(db))))
    }
}

impl Lead {
    pub async fn is_held(&mut self) -> bool {
        match &mut self.0 {
            Some(db) => sql("SELECT 1").run(db).await.is_ok(),
            None => true,
        }
    }
}
