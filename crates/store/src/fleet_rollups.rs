//! The rows behind questions about the whole fleet. Their bytes are opaque here.

use std::ops::RangeInclusive;

use fleetward_series::{DAY_MS, FIVE_MINUTES_MS, FleetRow, HOUR_MS, Span, Steps};

use crate::history::{IDS_A_STATEMENT, Visit, int, placeholders};
use crate::query::{Row, sql};
use crate::value::Value;
use crate::{Db, StoreError};

impl Db {
    pub async fn add_fleet_rows(&mut self, rows: Vec<(i64, FleetRow)>) -> Result<(), StoreError> {
        let values = |(id, row): (i64, FleetRow)| {
            let numbers = [id, row.slot, row.band, row.step_ms, row.span.first_ms, row.span.last_ms];
            numbers.into_iter().map(int).chain([Value::Bytes(Some(row.data))]).collect()
        };
        let into = "history_fleet_rollups (id, slot, band, step_ms, first_ms, last_ms, data)";
        self.insert_rows(into, rows.into_iter().map(values).collect()).await
    }

    pub async fn read_fleet_rows(
        &mut self,
        slot: i64,
        bands: RangeInclusive<i64>,
        span: Span,
        visit: Visit<'_>,
    ) -> Result<(), StoreError> {
        let query = sql("SELECT id, data FROM history_fleet_rollups \
                         WHERE slot = $1 AND last_ms >= $2 AND first_ms <= $3 AND band BETWEEN $4 AND $5");
        self.visit(query.bind_all([slot, span.first_ms, span.last_ms, *bands.start(), *bands.end()].map(int)), visit)
            .await
    }

    /// Some of those whose buckets are smaller than their age calls for. Rows that merge into one are neighbours.
    pub async fn fleet_rows_to_merge(&mut self, steps: Steps) -> Result<Vec<i64>, StoreError> {
        sql("SELECT id FROM history_fleet_rollups \
             WHERE (step_ms = $1 AND last_ms < $2) OR (step_ms = $3 AND last_ms < $4) ORDER BY slot, band LIMIT 8192")
        .bind_all([FIVE_MINUTES_MS, steps.hours_before_ms, HOUR_MS, steps.days_before_ms].map(int))
        .all(self, Row::take)
        .await
    }

    pub async fn fleet_rows_of_band(&mut self, band: i64) -> Result<Vec<i64>, StoreError> {
        sql("SELECT id FROM history_fleet_rollups WHERE band = $1 ORDER BY slot, last_ms")
            .bind(band)
            .all(self, Row::take)
            .await
    }

    /// Reads a few of the rows, from the front, and returns the ids that are left.
    pub async fn read_some_fleet_rows<'a>(
        &mut self,
        ids: &'a [i64],
        visit: Visit<'_>,
    ) -> Result<&'a [i64], StoreError> {
        let (taken, left) = ids.split_at(ids.len().min(IDS_A_STATEMENT));
        let list = placeholders(1, IDS_A_STATEMENT);
        let query = sql(format!("SELECT id, data FROM history_fleet_rollups WHERE id IN ({list})"));
        self.visit(query.bind_all(taken.iter().copied().cycle().take(IDS_A_STATEMENT).map(int)), visit).await?;
        Ok(left)
    }

    /// Drops a few expired rows. False when none was left.
    pub async fn expire_fleet_rows(&mut self, before_ms: i64) -> Result<bool, StoreError> {
        let delete = sql("DELETE FROM history_fleet_rollups WHERE id IN (SELECT id FROM history_fleet_rollups \
                          WHERE step_ms IN ($1, $2, $3) AND last_ms < $4 LIMIT 64)");
        Ok(delete.bind_all([FIVE_MINUTES_MS, HOUR_MS, DAY_MS, before_ms].map(int)).run(self).await? > 0)
    }

    /// The id of the last block that is in no fleet rollup, because it is from before there were any.
    pub async fn fleet_backlog(&mut self) -> Result<Option<i64>, StoreError> {
        Ok(sql("SELECT last_block_id FROM history_fleet_backlog").all(self, Row::take).await?.pop())
    }

    /// False if another hub has moved it already.
    pub async fn move_fleet_backlog(&mut self, from: i64, to: Option<i64>) -> Result<bool, StoreError> {
        let statement = match to {
            Some(to) => sql("UPDATE history_fleet_backlog SET last_block_id = $1 WHERE last_block_id = $2").bind(to),
            None => sql("DELETE FROM history_fleet_backlog WHERE last_block_id = $1"),
        };
        Ok(statement.bind(from).run(self).await? > 0)
    }

    /// Gives the id, the host and the coarsest sufficient form of a few blocks, from `last_id` down.
    pub async fn read_blocks_down_from(
        &mut self,
        last_id: i64,
        steps: Steps,
        visit: &mut (dyn FnMut(i64, i64, Vec<u8>) + Send),
    ) -> Result<(), StoreError> {
        sql("SELECT id, host_id, CASE WHEN stage = 0 THEN raw WHEN last_ms >= $1 THEN five_minutes ELSE hourly END \
             FROM history_blocks WHERE id <= $2 ORDER BY id DESC LIMIT 512")
        .bind_all([steps.hours_before_ms, last_id].map(int))
        .each(self, &mut |mut row| {
            visit(row.take()?, row.take()?, row.take()?);
            Ok(())
        })
        .await
    }
}
