//! Reads the SQLite database of another product.

use std::path::Path;

use futures_util::stream::{BoxStream, StreamExt};
use serde_json::{Map, Value};
use sqlx::sqlite::{SqliteConnectOptions, SqliteRow};
use sqlx::{AssertSqlSafe, Column, ConnectOptions, Row, SqliteConnection, TypeInfo, ValueRef};

use crate::StoreError;
use crate::query::quoted;

/// Rows that wait between SQLite's thread and ours. With few, the two take turns at every row.
const ROWS_AHEAD: usize = 2048;

pub struct ForeignDatabase(SqliteConnection);

/// A row of history as it is stored.
pub struct ForeignSample<const N: usize> {
    pub host: String,
    pub time: String,
    pub readings: [Option<f64>; N],
}

impl ForeignDatabase {
    /// Takes no lock and makes no file. It does not see a write-ahead log.
    pub async fn open_untouched(path: &Path) -> Result<Self, StoreError> {
        Ok(Self(options(path).read_only(true).immutable(true).connect().await?))
    }

    /// For a copy of our own: checkpoints its write-ahead log, and tells how many of the log's frames were valid.
    pub async fn open_copy(path: &Path) -> Result<(Self, i64), StoreError> {
        let mut connection = options(path).connect().await?;
        let frames = sqlx::query("PRAGMA wal_checkpoint").fetch_one(&mut connection).await?.try_get(1)?;
        Ok((Self(connection), frames))
    }

    /// The first corruption in the file's structure.
    pub async fn damage(&mut self) -> Result<Option<String>, StoreError> {
        let verdict: String = sqlx::query_scalar("PRAGMA quick_check(1)").fetch_one(&mut self.0).await?;
        Ok((verdict != "ok").then(|| verdict.lines().last().unwrap_or_default().to_owned()))
    }

    pub async fn tables(&mut self) -> Result<Vec<String>, StoreError> {
        let select = "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name";
        Ok(sqlx::query_scalar(select).fetch_all(&mut self.0).await?)
    }

    pub async fn count(&mut self, table: &str) -> Result<u64, StoreError> {
        let select = format!("SELECT COUNT(*) FROM {}", quoted(table));
        Ok(sqlx::query_scalar(AssertSqlSafe(select)).fetch_one(&mut self.0).await?)
    }

    /// Each row as an object, so that a version with more or fewer columns reads the same way.
    pub async fn rows(&mut self, table: &str) -> Result<Vec<Value>, StoreError> {
        let select = format!("SELECT * FROM {} ORDER BY rowid", quoted(table));
        let rows = sqlx::query(AssertSqlSafe(select)).fetch_all(&mut self.0).await?;
        Ok(rows.iter().map(to_object).collect::<Result<_, _>>()?)
    }

    /// The values of one text column, each once.
    pub async fn distinct(&mut self, table: &str, column: &str) -> Result<Vec<String>, StoreError> {
        let select = format!("SELECT DISTINCT t.{} FROM {} t ORDER BY 1", quoted(column), quoted(table));
        Ok(sqlx::query_scalar(AssertSqlSafe(select)).fetch_all(&mut self.0).await?)
    }

    /// By host, and then roughly by time. A reading that the table has no column for is a gap.
    pub async fn samples<const N: usize>(
        &mut self,
        table: &str,
        [host, time]: [&str; 2],
        readings: [&str; N],
    ) -> Result<BoxStream<'_, Result<ForeignSample<N>, StoreError>>, StoreError> {
        let columns = sqlx::query_scalar("SELECT name FROM pragma_table_info($1)").bind(table);
        let columns: Vec<String> = columns.fetch_all(&mut self.0).await?;
        let or_gap = |name: &str| if columns.iter().any(|known| known == name) { quoted(name) } else { "NULL".into() };
        let host = quoted(host);
        let time = quoted(time);
        let readings = readings.map(or_gap).join(", ");
        let select = format!("SELECT t.{host}, t.{time}, {readings} FROM {} t ORDER BY 1, 2", quoted(table));
        let rows = sqlx::query(AssertSqlSafe(select)).fetch(&mut self.0);
        Ok(rows.map(|row| Ok(to_sample(&row?)?)).boxed())
    }
}

fn options(path: &Path) -> SqliteConnectOptions {
    SqliteConnectOptions::new().filename(path).pragma("trusted_schema", "OFF").row_buffer_size(ROWS_AHEAD)
}

fn to_object(row: &SqliteRow) -> Result<Value, sqlx::Error> {
    let mut object = Map::new();
    for column in row.columns() {
        let index = column.ordinal();
        let raw = row.try_get_raw(column.ordinal())?;
        let value = match raw.type_info().name() {
            _ if raw.is_null() => Value::Null,
            "INTEGER" => row.try_get_unchecked::<i64, _>(index)?.into(),
            "REAL" => row.try_get_unchecked::<f64, _>(index)?.into(),
            _ => String::from_utf8_lossy(row.try_get_unchecked(index)?).into(),
        };
        object.insert(column.name().to_owned(), value);
    }
    Ok(object.into())
}

fn to_sample<const N: usize>(row: &SqliteRow) -> Result<ForeignSample<N>, sqlx::Error> {
    let text = |index| row.try_get_unchecked::<Option<String>, _>(index).map(Option::unwrap_or_default);
    let mut sample = ForeignSample { host: text(0)?, time: text(1)?, readings: [None; N] };
    for (index, reading) in sample.readings.iter_mut().enumerate() {
        *reading = row.try_get_unchecked(2 + index)?;
    }
    Ok(sample)
}
