//! One way to run a statement on either database. Parameters are `$1`, `$2` and so on in both.

use std::borrow::Cow;

use fleetward_access::HostId;
use futures_util::future::BoxFuture;
use futures_util::{StreamExt, TryStreamExt};
use sqlx::{AssertSqlSafe, Row as _, TypeInfo, ValueRef};

use crate::connection::Connection;
use crate::value::{Column, Value};
use crate::{Db, StoreError};

pub(crate) struct Query {
    text: Cow<'static, str>,
    parameters: Vec<Value>,
}

/// The text must come from our code. Whatever a user gave goes through [`Query::bind`].
pub(crate) fn sql(text: impl Into<Cow<'static, str>>) -> Query {
    Query { text: text.into(), parameters: Vec::new() }
}

/// A `WHERE` clause of the tests that have a value, such as `at >=`, and limited to `hosts` if there is a list.
pub(crate) fn conditions(
    tests: impl IntoIterator<Item = (&'static str, Option<Value>)>,
    hosts: Option<Vec<HostId>>,
) -> (String, Vec<Value>) {
    let given = tests.into_iter().filter_map(|(test, value)| Some((test, value?)));
    let (mut conditions, values): (Vec<_>, Vec<_>) =
        given.enumerate().map(|(index, (test, value))| (format!("{test} ${}", index + 1), value)).unzip();
    if let Some(hosts) = hosts {
        // Integers are safe to inline, and there may be more than a statement has parameters.
        let ids: String = hosts.iter().map(|id| format!(", {id}")).collect();
        conditions.push(format!("host_id IN (NULL{ids})"));
    }
    (format!("WHERE {}", conditions.join(" AND ")), values)
}

/// A table's or column's name, for when our code does not know it beforehand.
pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A row whose columns are taken from left to right.
pub struct Row(std::vec::IntoIter<Value>);

impl Row {
    pub(crate) fn into_values(self) -> Vec<Value> {
        self.0.collect()
    }

    pub(crate) fn take<T: Column>(&mut self) -> Result<T, StoreError> {
        self.0.next().and_then(T::from_value).ok_or(StoreError::Damaged(std::any::type_name::<T>()))
    }
}

macro_rules! prepared {
    ($query:expr) => {
        $query.parameters.into_iter().fold(sqlx::query(AssertSqlSafe($query.text.into_owned())), |query, value| {
            match value {
                Value::Int(value) => query.bind(value),
                Value::Real(value) => query.bind(value),
                Value::Text(value) => query.bind(value),
                Value::Bytes(value) => query.bind(value),
            }
        })
    };
}

macro_rules! decoded {
    ($row:expr) => {{
        let row = $row?;
        let mut values = Vec::with_capacity(row.len());
        for index in 0..row.len() {
            let raw = row.try_get_raw(index)?;
            values.push(match raw.type_info().name() {
                _ if raw.is_null() => Value::Int(None),
                "INTEGER" | "INT8" => Value::Int(row.try_get_unchecked(index)?),
                "INT4" => Value::Int(Some(row.try_get_unchecked::<i32, _>(index)?.into())),
                "REAL" | "FLOAT8" => Value::Real(row.try_get_unchecked(index)?),
                "BLOB" | "BYTEA" => Value::Bytes(row.try_get_unchecked(index)?),
                _ => Value::Text(row.try_get(index)?),
            });
        }
        Ok::<_, sqlx::Error>(Row(values.into_iter()))
    }};
}

type RowSink<'a> = &'a mut (dyn FnMut(Row) -> Result<(), StoreError> + Send);

impl Query {
    pub(crate) fn bind(self, value: impl Column) -> Self {
        self.bind_all([value.into_value()])
    }

    pub(crate) fn bind_all(mut self, values: impl IntoIterator<Item = Value>) -> Self {
        self.parameters.extend(values);
        self
    }

    /// Returns how many rows changed. Boxed, so that callers' futures stay small and quick to compile.
    pub(crate) fn run(self, db: &mut Db) -> BoxFuture<'_, Result<u64, StoreError>> {
        let (connection, guard) = db.parts();
        Box::pin(guard.run(async move {
            Ok(match connection {
                Connection::Sqlite(connection) => prepared!(self).execute(connection).await?.rows_affected(),
                Connection::Postgres(connection) => prepared!(self).execute(connection).await?.rows_affected(),
            })
        }))
    }

    /// Hands over rows one at a time, so that a large result is never whole in memory.
    pub(crate) fn each<'a>(self, db: &'a mut Db, sink: RowSink<'a>) -> BoxFuture<'a, Result<(), StoreError>> {
        let (connection, guard) = db.parts();
        Box::pin(guard.run(async move {
            let mut rows = match connection {
                Connection::Sqlite(connection) => prepared!(self).fetch(connection).map(|row| decoded!(row)).boxed(),
                Connection::Postgres(connection) => prepared!(self).fetch(connection).map(|row| decoded!(row)).boxed(),
            };
            while let Some(row) = rows.try_next().await? {
                sink(row)?;
            }
            Ok(())
        }))
    }

    pub(crate) async fn all<T: Send>(
        self,
        db: &mut Db,
        read: impl Fn(&mut Row) -> Result<T, StoreError> + Send + Sync,
    ) -> Result<Vec<T>, StoreError> {
        let mut items = Vec::new();
        self.each(db, &mut |mut row| read(&mut row).map(|item| items.push(item))).await?;
        Ok(items)
    }

    /// The first column of a query that always gives one row.
    pub(crate) async fn scalar<T: Column + Send>(self, db: &mut Db) -> Result<T, StoreError> {
        self.all(db, Row::take).await?.pop().ok_or(sqlx::Error::RowNotFound.into())
    }
}
