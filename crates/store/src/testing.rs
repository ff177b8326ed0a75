//! Fresh databases for tests.

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use tempfile::TempDir;

use crate::migrate::MIGRATIONS;
use crate::query::sql;
use crate::{Location, Store, StoreError};

const SERVER_VARIABLE: &str = "FLEETWARD_TEST_POSTGRES_URL";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Sqlite,
    Postgres,
}

/// An empty database, and a folder that lasts as long as this value.
pub struct TestDatabase {
    pub location: Location,
    pub folder: TempDir,
}

impl TestDatabase {
    pub async fn create(backend: Backend) -> Self {
        let folder = TempDir::new().expect("a temporary folder");
        let location = match backend {
            Backend::Sqlite => Location::Sqlite(folder.path().join("fleetward.db")),
            Backend::Postgres => Location::Postgres(create_postgres_database().await),
        };
        Self { location, folder }
    }

    pub async fn open(&self) -> Store {
        Store::open(&self.location).await.expect("the test database opens")
    }
}

async fn create_postgres_database() -> String {
    let server = std::env::var(SERVER_VARIABLE)
        .unwrap_or_else(|_| panic!("this test needs PostgreSQL: run scripts/test, which sets {SERVER_VARIABLE}"));
    let name = format!("test_{}", uuid::Uuid::new_v4().simple());
    let mut admin = PgConnection::connect(&format!("{server}/postgres")).await.expect("PostgreSQL is reachable");
    sqlx::raw_sql(AssertSqlSafe(format!("CREATE DATABASE {name}"))).execute(&mut admin).await.expect("a new database");
    format!("{server}/{name}")
}

impl Store {
    /// Lets a test damage the database, as a disk error or an intruder would.
    pub async fn run_for_test(&self, statement: &str) -> Result<u64, StoreError> {
        let mut db = self.begin().await?;
        let changed = sql(statement.to_owned()).run(&mut db).await?;
        db.commit().await.map(|()| changed)
    }

    pub async fn tables_for_test(&self) -> Result<Vec<String>, StoreError> {
        self.read().await?.table_names().await
    }

    /// Makes it the database of an earlier version, by undoing the later migrations that only add tables which no other one alters.
    pub async fn undo_later_migrations(&self) -> Result<(), StoreError> {
        let mut db = self.begin().await?;
        let later = MIGRATIONS.iter().skip_while(|(name, _)| *name != "history").skip(1);
        let tables_of = |script: &'static str| {
            script.lines().rev().filter_map(|line| line.strip_prefix("CREATE TABLE ")?.split(' ').next())
        };
        let is_altered = |table| MIGRATIONS.iter().any(|(_, script)| script.contains(&format!("ALTER TABLE {table} ")));
        for (name, script) in
            later.filter(|(_, script)| !script.contains("ALTER") && !tables_of(script).any(is_altered))
        {
            for table in tables_of(script) {
                sql(format!("DROP TABLE {table}")).run(&mut db).await?;
            }
            sql("DELETE FROM migrations WHERE name = $1").bind((*name).to_owned()).run(&mut db).await?;
        }
        db.commit().await
    }

    /// The one integer that the statement selects.
    pub async fn count_for_test(&self, statement: &str) -> Result<i64, StoreError> {
        sql(statement.to_owned()).scalar(&mut self.read().await?).await
    }
}

/// Turns each `async fn name(backend: Backend)` into the tests `name::sqlite` and `name::postgres`.
///
/// The second is ignored, because it needs a server. For a test that needs more, give both reasons:
/// `on_both_databases!(name, sqlite: "needs minisign", postgres: "needs minisign and PostgreSQL")`.
#[macro_export]
macro_rules! on_both_databases {
    ($name:ident, $(sqlite: $sqlite_needs:literal,)? postgres: $postgres_needs:literal) => {
        mod $name {
            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            $(#[ignore = $sqlite_needs])?
            async fn sqlite() {
                super::$name($crate::testing::Backend::Sqlite).await;
            }

            #[tokio::test(flavor = "multi_thread", worker_threads = 2)]
            #[ignore = $postgres_needs]
            async fn postgres() {
                super::$name($crate::testing::Backend::Postgres).await;
            }
        }
    };
    ($($name:ident),+ $(,)?) => {
        $($crate::on_both_databases!($name, postgres: "needs PostgreSQL");)+
    };
}
