//! Structs that are rows: one field a column, the first of them the primary key.

use crate::query::{Query, Row, sql};
use crate::value::{Column, Value};
use crate::{Db, StoreError};

pub trait Record: Sized + Send + Sync {
    const TABLE: &str;
    const COLUMNS: &[&str];

    fn to_values(&self) -> Vec<Value>;
    fn from_row(row: &mut Row) -> Result<Self, StoreError>;
}

macro_rules! record {
    ($(#[$meta:meta])* pub struct $name:ident in $table:literal {
        $($(#[$inner:meta])* pub $field:ident: $type:ty,)+
    }) => {
        $(#[$meta])*
        #[derive(Clone, PartialEq)]
        pub struct $name { $($(#[$inner])* pub $field: $type,)+ }

        impl $crate::Record for $name {
            const TABLE: &str = $table;
            const COLUMNS: &[&str] = &[$(stringify!($field)),+];

            fn to_values(&self) -> Vec<$crate::value::Value> {
                vec![$($crate::Column::into_value(self.$field.clone())),+]
            }

            fn from_row(row: &mut $crate::query::Row) -> Result<Self, $crate::StoreError> {
                Ok(Self { $($field: row.take()?,)+ })
            }
        }
    };
}

/// `SELECT` of a record's columns, followed by `rest`.
pub(crate) fn select<R: Record>(rest: &str) -> Query {
    sql(format!("SELECT {} FROM {} {rest}", R::COLUMNS.join(", "), R::TABLE))
}

/// Few, because SQLite looks up each `$n` among all the others.
const ROWS_A_STATEMENT: usize = 40;

fn upsert(table: &str, columns: &[&str], rows: usize) -> String {
    let placeholders = |row: usize| (1..=columns.len()).map(move |index| format!("${}", row * columns.len() + index));
    let tuples: Vec<_> =
        (0..rows).map(|row| format!("({})", placeholders(row).collect::<Vec<_>>().join(", "))).collect();
    let updates: Vec<_> = columns[1..].iter().map(|column| format!("{column} = excluded.{column}")).collect();
    format!(
        "INSERT INTO {table} ({}) VALUES {} ON CONFLICT ({}) DO UPDATE SET {}",
        columns.join(", "),
        tuples.join(", "),
        columns[0],
        updates.join(", ")
    )
}

impl Db {
    /// Inserts the record, or replaces the one with its key.
    pub async fn save<R: Record>(&mut self, record: &R) -> Result<(), StoreError> {
        self.save_all(std::slice::from_ref(record)).await
    }

    /// No two of the records may have the same key.
    pub async fn save_all<R: Record>(&mut self, records: &[R]) -> Result<(), StoreError> {
        // Only two lengths of statement, so that the cache of prepared ones stays small.
        let (full, rest) = records.split_at(records.len() - records.len() % ROWS_A_STATEMENT);
        for rows in full.chunks(ROWS_A_STATEMENT).chain(rest.chunks(1)) {
            let values = rows.iter().flat_map(R::to_values);
            sql(upsert(R::TABLE, R::COLUMNS, rows.len())).bind_all(values).run(self).await?;
        }
        Ok(())
    }

    pub async fn load<R: Record>(&mut self, key: impl Column) -> Result<Option<R>, StoreError> {
        Ok(select::<R>(&format!("WHERE {} = $1", R::COLUMNS[0])).bind(key).all(self, R::from_row).await?.pop())
    }

    pub async fn for_each<R: Record>(&mut self, mut visit: impl FnMut(R) + Send) -> Result<(), StoreError> {
        select::<R>("").each(self, &mut |mut row| R::from_row(&mut row).map(&mut visit)).await
    }

    pub async fn delete<R: Record>(&mut self, key: impl Column) -> Result<(), StoreError> {
        sql(format!("DELETE FROM {} WHERE {} = $1", R::TABLE, R::COLUMNS[0])).bind(key).run(self).await.map(drop)
    }
}
