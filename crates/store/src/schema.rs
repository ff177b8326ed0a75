//! Asks a database which tables it has, so that a backup needs no list that could go stale.

use crate::connection::Connection;
use crate::migrate::is_our_table;
use crate::query::{Row, quoted, sql};
use crate::value::Value;
use crate::{Db, StoreError};

impl Db {
    /// The statement for this database.
    fn pick(&mut self, sqlite: &'static str, postgres: &'static str) -> &'static str {
        if matches!(self.connection(), Connection::Postgres(_)) { postgres } else { sqlite }
    }

    /// Also those of other programs that share a PostgreSQL schema.
    pub(crate) async fn table_names(&mut self) -> Result<Vec<String>, StoreError> {
        let select = self.pick(
            "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY 1",
            "SELECT tablename::text FROM pg_tables WHERE schemaname = current_schema() ORDER BY 1",
        );
        sql(select).all(self, Row::take).await
    }

    /// Each after the tables that it refers to.
    pub(crate) async fn our_tables(&mut self) -> Result<Vec<String>, StoreError> {
        let select = self.pick(
            "SELECT \"table\" FROM pragma_foreign_key_list($1)",
            "SELECT confrelid::regclass::text FROM pg_constraint WHERE contype = 'f' AND conrelid = $1::regclass",
        );
        let mut waiting: Vec<(String, Vec<String>)> = Vec::new();
        for name in self.table_names().await?.into_iter().filter(|name| is_our_table(name)) {
            waiting.push((name.clone(), sql(select).bind(name).all(self, Row::take).await?));
        }
        let mut ordered = Vec::new();
        while !waiting.is_empty() {
            let ready = waiting.iter().position(|(_, parents)| parents.iter().all(|parent| ordered.contains(parent)));
            ordered.push(waiting.remove(ready.ok_or(StoreError::Damaged("schema: its references form a cycle"))?).0);
        }
        Ok(ordered)
    }

    /// Each column's name, and its kind of null.
    pub(crate) async fn columns(&mut self, table: &str) -> Result<Vec<(String, Value)>, StoreError> {
        let select = self.pick(
            "SELECT name, lower(type) FROM pragma_table_info($1) ORDER BY cid",
            "SELECT column_name::text, data_type::text FROM information_schema.columns \
             WHERE table_schema = current_schema() AND table_name = $1 ORDER BY ordinal_position",
        );
        let null_of = |kind: String| match kind.as_str() {
            "bigint" | "integer" => Value::Int(None),
            "double precision" => Value::Real(None),
            "blob" | "bytea" => Value::Bytes(None),
            _ => Value::Text(None),
        };
        sql(select).bind(table.to_owned()).all(self, |row| Ok((row.take()?, null_of(row.take()?)))).await
    }

    /// The column that the database numbers by itself.
    async fn counted_column(&mut self, table: &str) -> Result<Option<String>, StoreError> {
        let select = self.pick(
            "SELECT c.name FROM sqlite_schema t, pragma_table_info($1) c \
             WHERE t.name = $1 AND t.sql LIKE '%AUTOINCREMENT%' AND c.pk = 1",
            "SELECT column_name::text FROM information_schema.columns \
             WHERE table_schema = current_schema() AND table_name = $1 AND is_identity = 'YES'",
        );
        Ok(sql(select).bind(table.to_owned()).all(self, Row::take).await?.pop())
    }

    /// The highest number that the table has given out. Its row may be gone.
    pub(crate) async fn last_id(&mut self, table: &str) -> Result<Option<i64>, StoreError> {
        let Some(column) = self.counted_column(table).await? else { return Ok(None) };
        let highest = sql(format!("SELECT MAX({}) FROM {}", quoted(&column), quoted(table)));
        let highest: Option<i64> = highest.scalar(self).await?;
        let select = self.pick(
            "SELECT MAX(seq) FROM sqlite_sequence WHERE name = $1",
            "SELECT pg_sequence_last_value(pg_get_serial_sequence($1, $2)::regclass)",
        );
        Ok(highest.max(sql(select).bind(table.to_owned()).bind(column).scalar(self).await?))
    }

    /// Call it while the table is still empty.
    pub(crate) async fn set_last_id(&mut self, table: &str, id: i64) -> Result<(), StoreError> {
        let Some(column) = self.counted_column(table).await? else { return Ok(()) };
        let update = self.pick(
            "INSERT OR REPLACE INTO sqlite_sequence (rowid, name, seq) \
             VALUES ((SELECT rowid FROM sqlite_sequence WHERE name = $1), $1, $2)",
            "SELECT setval(pg_get_serial_sequence($1, $3), $2)",
        );
        sql(update).bind(table.to_owned()).bind(id).bind(column).run(self).await.map(drop)
    }
}
