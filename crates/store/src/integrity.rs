//! Asks a database whether its data is intact, and how large it is.

use crate::query::{Row, quoted, sql};
use crate::{DatabaseFailure, Store, StoreError};

/// They hold nearly all of a large database.
const BULK_TABLES: [&str; 2] = ["history_blocks", "history_pages"];

impl Store {
    /// Reads everything. On SQLite it also compares each index with its table.
    pub async fn check_integrity(&self) -> Result<(), StoreError> {
        if !self.is_postgres() {
            return self.check_with("PRAGMA integrity_check(1)".to_owned()).await;
        }
        let mut db = self.snapshot().await?;
        for table in db.our_tables().await? {
            sql(format!("SELECT * FROM {}", quoted(&table))).each(&mut db, &mut |_| Ok(())).await?;
        }
        Ok(())
    }

    /// Leaves out the bulk of history, so that it suits each start. What it finds shows in [`Store::recent_failure`].
    pub async fn check_small_tables(&self) -> Result<(), StoreError> {
        let tables = if self.is_postgres() { Vec::new() } else { self.read().await?.our_tables().await? };
        for table in tables.iter().filter(|table| !BULK_TABLES.contains(&table.as_str())) {
            self.check_with(format!("PRAGMA quick_check({})", quoted(table))).await?;
        }
        Ok(())
    }

    async fn check_with(&self, pragma: String) -> Result<(), StoreError> {
        let findings: Vec<String> = sql(pragma).all(&mut self.read().await?, Row::take).await?;
        let Some(finding) = findings.iter().find(|finding| *finding != "ok") else { return Ok(()) };
        self.note_failure(DatabaseFailure::Damaged);
        Err(StoreError::Unusable(DatabaseFailure::Damaged, finding.lines().last().unwrap_or_default().to_owned()))
    }

    pub async fn size_bytes(&self) -> Result<i64, StoreError> {
        let select = match self.is_postgres() {
            true => "SELECT pg_database_size(current_database())",
            false => "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()",
        };
        sql(select).scalar(&mut self.read().await?).await
    }
}
