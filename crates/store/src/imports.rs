//! What imports have brought, and moving history that was packed in a scratch database.

use fleetward_wire::TokenDigest;

use crate::query::{Row, sql};
use crate::value::Value;
use crate::{Db, StoreError};

record! {
    pub struct Imported in "imported" {
        /// A digest of what names the thing in the other product.
        pub origin: TokenDigest,
        /// The id of the host, user or credential here.
        pub id: String,
    }
}

const BLOCKS_AT_ONCE: usize = 32;
const EXTENT: &str = "stage, since_ms, first_ms, last_ms, first_sent_ms, last_sent_ms, value_count";
const FORMS: &str = "hourly, identities, five_minutes, raw";

impl Db {
    /// Lets `scratch` tell which of the host's samples are stored here. The placeholder blocks get negative ids.
    pub async fn lend_identities(&mut self, host_id: i64, scratch: &mut Db, key: i64) -> Result<(), StoreError> {
        self.copy_blocks(host_id, scratch, key, -1, "NULL, identities, NULL, NULL").await
    }

    /// Copies the blocks that were packed in this scratch database, without the placeholders.
    pub async fn hand_over_blocks(&mut self, key: i64, target: &mut Db, host_id: i64) -> Result<(), StoreError> {
        self.copy_blocks(key, target, host_id, 1, FORMS).await
    }

    async fn copy_blocks(
        &mut self,
        from_host: i64,
        target: &mut Db,
        to_host: i64,
        id_sign: i64,
        forms: &str,
    ) -> Result<(), StoreError> {
        const SEALED: &str = "FROM history_blocks WHERE stage IN (1, 2) AND host_id = $1";
        let select = format!("SELECT {EXTENT}, {forms} FROM history_blocks WHERE id = $1");
        let into = format!("history_blocks (id, host_id, {EXTENT}, {FORMS})");
        let ids: Vec<i64> =
            sql(format!("SELECT id {SEALED} AND id + 0 > 0")).bind(from_host).all(self, Row::take).await?;
        for ids in ids.chunks(BLOCKS_AT_ONCE) {
            let mut rows = Vec::new();
            for &id in ids {
                let read = |row: &mut Row| {
                    let mut values = vec![Value::Int(Some(id * id_sign)), Value::Int(Some(to_host))];
                    for _ in EXTENT.split(',') {
                        values.push(Value::Int(row.take()?));
                    }
                    for _ in FORMS.split(',') {
                        values.push(Value::Bytes(row.take()?));
                    }
                    Ok(values)
                };
                rows.extend(sql(select.clone()).bind(id).all(self, read).await?);
            }
            target.insert_rows(&into, rows).await?;
        }
        Ok(())
    }
}
