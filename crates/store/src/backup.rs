//! Reads out every row at one moment, and fills an empty database of either kind with such rows.

use serde::{Deserialize, Serialize};

use crate::migrate::{check_known, is_our_table};
use crate::query::{quoted, sql};
use crate::value::Value;
use crate::{Db, Location, Lock, Store, StoreError};

/// They concern the hubs that are running now, which means nothing later.
const TRANSIENT_TABLES: [&str; 3] = ["followers", "bulletins", "leases"];
const ROWS_AT_ONCE: usize = 256;
const BYTES_AT_ONCE: usize = 4 << 20;

#[derive(Serialize, Deserialize)]
pub struct TableHead {
    pub name: String,
    pub columns: Vec<String>,
    pub last_id: Option<i64>,
}

/// The database as it was when this was taken. It blocks no writer.
pub struct Snapshot {
    db: Db,
    pub migrations: Vec<String>,
    /// In an order in which they can be filled.
    pub tables: Vec<TableHead>,
}

impl Snapshot {
    /// Changes nothing, so that a newer program can back up before it migrates.
    pub async fn take(location: &Location) -> Result<Self, StoreError> {
        let mut db = Store::open_to_read(location).await?.snapshot().await?;
        let migrations = db.applied_migrations().await?;
        let mut tables = Vec::new();
        for name in db.our_tables().await?.into_iter().filter(|name| !TRANSIENT_TABLES.contains(&name.as_str())) {
            let columns = db.columns(&name).await?.into_iter().map(|(column, _)| column).collect();
            tables.push(TableHead { columns, last_id: db.last_id(&name).await?, name });
        }
        Ok(Self { db, migrations, tables })
    }

    pub async fn read_rows(
        &mut self,
        table: &TableHead,
        mut write: impl FnMut(Vec<Value>) -> std::io::Result<()> + Send,
    ) -> Result<(), StoreError> {
        let select = sql(format!("SELECT {} FROM {}", table.column_list(), quoted(&table.name)));
        select.each(&mut self.db, &mut |row| Ok(write(row.into_values())?)).await
    }
}

impl TableHead {
    fn column_list(&self) -> String {
        self.columns.iter().map(|column| quoted(column)).collect::<Vec<_>>().join(", ")
    }
}

/// One transaction, which builds the tables as the backup had them, fills them and then migrates.
pub struct Restoring {
    store: Store,
    db: Db,
    into: String,
    nulls: Vec<Value>,
    waiting: Vec<Vec<Value>>,
    waiting_bytes: usize,
}

impl Restoring {
    pub async fn begin(location: &Location, migrations: &[String]) -> Result<Self, StoreError> {
        check_known(migrations)?;
        let store = Store::connect(location).await?;
        let mut db = store.begin_with_lock(Lock::Migration).await?;
        if !db.applied_migrations().await?.is_empty() {
            return Err(StoreError::NotEmpty);
        }
        store.apply_migrations(&mut db, |name| migrations.iter().any(|had| had == name)).await?;
        Ok(Self { store, db, into: String::new(), nulls: Vec::new(), waiting: Vec::new(), waiting_bytes: 0 })
    }

    pub async fn begin_table(&mut self, table: &TableHead) -> Result<(), StoreError> {
        self.flush().await?;
        let columns = self.db.columns(&table.name).await?;
        let null_of = |name: &String| columns.iter().find(|(known, _)| known == name).map(|(_, null)| null.clone());
        let nulls = table.columns.iter().map(null_of).collect::<Option<_>>();
        let is_ours = is_our_table(&table.name);
        self.nulls = nulls.filter(|_| is_ours).ok_or_else(|| StoreError::UnknownTable(table.name.clone()))?;
        self.into = format!("{} ({})", quoted(&table.name), table.column_list());
        // A migration may have put in a first row, which the backup has too.
        sql(format!("DELETE FROM {}", quoted(&table.name))).run(&mut self.db).await?;
        match table.last_id {
            Some(id) => self.db.set_last_id(&table.name, id).await,
            None => Ok(()),
        }
    }

    /// `None` is null.
    pub async fn add_row(&mut self, row: Vec<Option<Value>>) -> Result<(), StoreError> {
        if row.len() != self.nulls.len() {
            return Err(StoreError::Damaged("row"));
        }
        let size = |value: &Value| match value {
            Value::Text(Some(text)) => text.len(),
            Value::Bytes(Some(bytes)) => bytes.len(),
            _ => 0,
        };
        self.waiting_bytes += row.iter().flatten().map(size).sum::<usize>();
        let values = row.into_iter().zip(&self.nulls).map(|(value, null)| value.unwrap_or_else(|| null.clone()));
        self.waiting.push(values.collect());
        if self.waiting.len() >= ROWS_AT_ONCE || self.waiting_bytes >= BYTES_AT_ONCE {
            self.flush().await?;
        }
        Ok(())
    }

    async fn flush(&mut self) -> Result<(), StoreError> {
        self.waiting_bytes = 0;
        self.db.insert_rows(&self.into, std::mem::take(&mut self.waiting)).await
    }

    /// Ends the filling, and gives the transaction with today's tables.
    pub async fn migrate(&mut self) -> Result<&mut Db, StoreError> {
        self.flush().await?;
        self.store.apply_migrations(&mut self.db, |_| true).await?;
        Ok(&mut self.db)
    }

    /// A SQLite database is then whole in its one file.
    pub async fn commit(mut self) -> Result<(), StoreError> {
        self.migrate().await?;
        self.db.commit().await?;
        if !self.store.is_postgres() {
            // Closing would do this too, but would not report a full disk.
            sql("PRAGMA wal_checkpoint(TRUNCATE)").run(&mut self.store.write().await?).await?;
        }
        self.store.close().await;
        Ok(())
    }
}
