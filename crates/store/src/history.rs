//! The tables of history: the journal, pages by shard, blocks by host, and last-seen times. Their bytes are opaque here.

use std::ops::RangeInclusive;

use fleetward_series::{Extent, Span};

use crate::connection::Connection;
use crate::query::{Query, Row, sql};
use crate::value::Value;
use crate::{Db, StoreError};

/// Takes each row's id and bytes, oldest first.
pub type Visit<'a> = &'a mut (dyn FnMut(i64, Vec<u8>) + Send);

record! {
    pub struct JournalRow in "history_journal" {
        pub id: i64,
        pub writer: i64,
        pub written_ms: i64,
        pub data: Vec<u8>,
    }
}

record! {
    pub struct LastSeenRow in "history_last_seen" {
        pub id: i64,
        pub written_ms: i64,
        pub data: Vec<u8>,
    }
}

pub struct ShardPage {
    pub id: i64,
    pub shard: i64,
    /// When its oldest sample entered the journal.
    pub written_ms: i64,
    pub weight: i64,
    pub data: Vec<u8>,
}

/// What waits in one shard's pages.
pub struct ShardLoad {
    pub shard: i64,
    pub written_ms: i64,
    pub weight: i64,
}

pub struct Block {
    pub id: i64,
    pub host_id: i64,
    pub extent: Extent,
    pub value_count: i64,
    pub content: BlockContent,
}

pub enum BlockContent {
    Fresh { written_ms: i64, raw: Vec<u8> },
    Sealed { hourly: Vec<u8>, identities: Vec<u8>, five_minutes: Vec<u8>, raw: Option<Vec<u8>> },
}

/// The coarsest form that a chart can use.
#[derive(Clone, Copy)]
pub enum Grain {
    Raw,
    FiveMinutes,
    Hourly,
}

/// Which of a host's compacted blocks a chart needs, and in which form.
pub struct CompactedQuery {
    pub at: Span,
    pub grain: Grain,
    /// Blocks sent in this span also give their identities.
    pub identities: Option<Span>,
    /// Blocks sent in this span give their finest form, as do those that reach past an end of `at`.
    pub finest: Option<Span>,
}

#[derive(Clone, Copy)]
pub enum HistoryTable {
    Journal,
    Pages,
    Blocks,
    FleetRollups,
}

/// Some of the journal's rows, by who wrote them.
#[derive(Clone, Copy)]
pub enum JournalRows {
    By { writer: i64 },
    NotBy { writer: i64, written_before_ms: i64 },
}

/// Few, because SQLite looks up each `$n` among all the others.
const ROWS_A_STATEMENT: usize = 16;
pub(crate) const IDS_A_STATEMENT: usize = 32;

pub(crate) fn placeholders(first: usize, count: usize) -> String {
    (first..first + count).map(|index| format!("${index}")).collect::<Vec<_>>().join(", ")
}

pub(crate) fn int(value: i64) -> Value {
    Value::Int(Some(value))
}

/// Both ends. No span becomes one that overlaps nothing.
fn ends(span: Option<Span>) -> [Value; 2] {
    span.map_or([i64::MAX, i64::MIN], |span| [span.first_ms, span.last_ms]).map(int)
}

impl Block {
    const INTO: &str = "history_blocks (id, host_id, stage, since_ms, first_ms, last_ms, first_sent_ms, last_sent_ms, \
                        value_count, hourly, identities, five_minutes, raw)";

    fn into_values(self) -> Vec<Value> {
        let Extent { at, sent } = self.extent;
        let (stage, since_ms, forms) = match self.content {
            BlockContent::Fresh { written_ms, raw } => (0, written_ms, [None, None, None, Some(raw)]),
            BlockContent::Sealed { hourly, identities, five_minutes, raw } => (
                if raw.is_some() { 1 } else { 2 },
                at.last_ms,
                [Some(hourly), Some(identities), Some(five_minutes), raw],
            ),
        };
        let times = [since_ms, at.first_ms, at.last_ms, sent.first_ms, sent.last_ms];
        let numbers = [self.id, self.host_id, stage].into_iter().chain(times).chain([self.value_count]);
        numbers.map(int).chain(forms.map(Value::Bytes)).collect()
    }
}

impl Db {
    pub(crate) async fn insert_rows(&mut self, into: &str, rows: Vec<Vec<Value>>) -> Result<(), StoreError> {
        let mut rows = rows.into_iter();
        while let Some(width) = rows.as_slice().first().map(Vec::len) {
            // Only two lengths of statement, so that the cache of prepared ones stays small.
            let count = if rows.len() >= ROWS_A_STATEMENT { ROWS_A_STATEMENT } else { 1 };
            let tuples: Vec<_> = (0..count).map(|row| format!("({})", placeholders(row * width + 1, width))).collect();
            let statement = sql(format!("INSERT INTO {into} VALUES {}", tuples.join(", ")));
            statement.bind_all(rows.by_ref().take(count).flatten()).run(self).await?;
        }
        Ok(())
    }

    pub(crate) async fn visit(&mut self, query: Query, visit: Visit<'_>) -> Result<(), StoreError> {
        query.each(self, &mut |mut row| row.take().and_then(|id| row.take().map(|data| visit(id, data)))).await
    }

    /// False if any of the rows was gone: another hub has moved it on, so a move must roll back.
    pub async fn take_history_rows(&mut self, table: HistoryTable, ids: &[i64]) -> Result<bool, StoreError> {
        let table = match table {
            HistoryTable::Journal => "history_journal",
            HistoryTable::Pages => "history_pages",
            HistoryTable::Blocks => "history_blocks",
            HistoryTable::FleetRollups => "history_fleet_rollups",
        };
        let statement = format!("DELETE FROM {table} WHERE id IN ({})", placeholders(1, IDS_A_STATEMENT));
        let mut taken = 0;
        for ids in ids.chunks(IDS_A_STATEMENT) {
            let padded = ids.iter().copied().cycle().take(IDS_A_STATEMENT).map(int);
            taken += sql(statement.clone()).bind_all(padded).run(self).await?;
        }
        Ok(taken == ids.len() as u64)
    }

    pub async fn add_to_journal(
        &mut self,
        id: i64,
        writer: i64,
        written_ms: i64,
        data: Vec<u8>,
    ) -> Result<(), StoreError> {
        let statement = sql("INSERT INTO history_journal (id, writer, written_ms, data) VALUES ($1, $2, $3, $4)");
        statement.bind(id).bind(writer).bind(written_ms).bind(data).run(self).await.map(drop)
    }

    /// When the oldest row of the journal was written.
    pub async fn journal_since(&mut self) -> Result<Option<i64>, StoreError> {
        Ok(sql("SELECT written_ms FROM history_journal ORDER BY id LIMIT 1").all(self, Row::take).await?.pop())
    }

    /// The first `limit` rows.
    pub async fn read_journal(&mut self, limit: i64, visit: Visit<'_>) -> Result<(), StoreError> {
        self.visit(sql("SELECT id, data FROM history_journal ORDER BY id LIMIT $1").bind(limit), visit).await
    }

    pub async fn read_journal_of_others(&mut self, writer: i64, visit: Visit<'_>) -> Result<(), StoreError> {
        self.visit(sql("SELECT id, data FROM history_journal WHERE writer <> $1 ORDER BY id").bind(writer), visit).await
    }

    /// The first `limit` of those rows whose ids are above `after_id`.
    pub async fn read_journal_after(
        &mut self,
        rows: JournalRows,
        after_id: i64,
        limit: i64,
        visit: Visit<'_>,
    ) -> Result<(), StoreError> {
        let (comparison, writer, before_ms) = match rows {
            JournalRows::By { writer } => ("=", writer, i64::MAX),
            JournalRows::NotBy { writer, written_before_ms } => ("<>", writer, written_before_ms),
        };
        let query = sql(format!(
            "SELECT id, data FROM history_journal \
             WHERE id > $1 AND writer {comparison} $2 AND written_ms < $3 ORDER BY id LIMIT $4"
        ));
        self.visit(query.bind_all([after_id, writer, before_ms, limit].map(int)), visit).await
    }

    pub async fn count_last_seen_rows(&mut self) -> Result<i64, StoreError> {
        sql("SELECT COUNT(*) FROM history_last_seen").scalar(self).await
    }

    pub async fn add_pages(&mut self, pages: Vec<ShardPage>) -> Result<(), StoreError> {
        let values = |page: ShardPage| {
            vec![int(page.id), int(page.shard), int(page.written_ms), int(page.weight), Value::Bytes(Some(page.data))]
        };
        let rows = pages.into_iter().map(values).collect();
        self.insert_rows("history_pages (id, shard, written_ms, weight, data)", rows).await
    }

    pub async fn shard_loads(&mut self) -> Result<Vec<ShardLoad>, StoreError> {
        sql("SELECT shard, MIN(written_ms), CAST(SUM(weight) AS BIGINT) FROM history_pages GROUP BY shard")
            .all(self, |row| Ok(ShardLoad { shard: row.take()?, written_ms: row.take()?, weight: row.take()? }))
            .await
    }

    pub async fn read_pages(&mut self, shard: i64, visit: Visit<'_>) -> Result<(), StoreError> {
        self.visit(sql("SELECT id, data FROM history_pages WHERE shard = $1 ORDER BY id").bind(shard), visit).await
    }

    pub async fn add_blocks(&mut self, blocks: Vec<Block>) -> Result<(), StoreError> {
        self.insert_rows(Block::INTO, blocks.into_iter().map(Block::into_values).collect()).await
    }

    /// Gives each block's id, span as charted, and bytes, oldest first.
    pub async fn read_fresh_blocks(
        &mut self,
        host_id: i64,
        visit: &mut (dyn FnMut(i64, Span, Vec<u8>) + Send),
    ) -> Result<(), StoreError> {
        // `+ 0` keeps the planner from walking the whole table in the order of its key.
        sql("SELECT id, first_ms, last_ms, raw FROM history_blocks WHERE stage = 0 AND host_id = $1 ORDER BY id + 0")
            .bind(host_id)
            .each(self, &mut |mut row| {
                visit(row.take()?, Span { first_ms: row.take()?, last_ms: row.take()? }, row.take()?);
                Ok(())
            })
            .await
    }

    /// Some of the hosts that have a fresh block written before `before_ms`.
    pub async fn hosts_fresh_since(&mut self, before_ms: i64) -> Result<Vec<i64>, StoreError> {
        sql("SELECT DISTINCT host_id FROM (SELECT host_id FROM history_blocks \
             WHERE stage = 0 AND since_ms < $1 ORDER BY since_ms LIMIT 128) AS oldest")
        .bind(before_ms)
        .all(self, Row::take)
        .await
    }

    /// Those of the hosts whose fresh blocks hold at least so many values.
    pub async fn hosts_with_fresh_values(
        &mut self,
        hosts: RangeInclusive<i64>,
        values: i64,
    ) -> Result<Vec<i64>, StoreError> {
        sql("SELECT host_id FROM history_blocks WHERE stage = 0 AND host_id BETWEEN $1 AND $2 \
             GROUP BY host_id HAVING CAST(SUM(value_count) AS BIGINT) >= $3")
        .bind_all([*hosts.start(), *hosts.end(), values].map(int))
        .all(self, Row::take)
        .await
    }

    /// The times as sent that the host's compacted blocks cover.
    pub async fn compacted_span(&mut self, host_id: i64) -> Result<Option<Span>, StoreError> {
        let read = |row: &mut Row| Ok(Option::zip(row.take()?, row.take()?));
        let found = sql(
            "SELECT MIN(first_sent_ms), MAX(last_sent_ms) FROM history_blocks WHERE stage IN (1, 2) AND host_id = $1",
        )
        .bind(host_id)
        .all(self, read)
        .await?;
        Ok(found.into_iter().flatten().next().map(|(first_ms, last_ms)| Span { first_ms, last_ms }))
    }

    pub async fn compacted_identities(&mut self, host_id: i64, sent: Span) -> Result<Vec<Vec<u8>>, StoreError> {
        sql("SELECT identities FROM history_blocks \
             WHERE stage IN (1, 2) AND host_id = $1 AND last_sent_ms >= $2 AND first_sent_ms <= $3")
        .bind(host_id)
        .bind_all(ends(Some(sent)))
        .all(self, Row::take)
        .await
    }

    /// Visits the blocks that touch the chart, and returns the identities asked for. One statement reads both, so
    /// a sample whose identity is returned is never missing from the blocks.
    pub async fn read_compacted_blocks(
        &mut self,
        host_id: i64,
        query: &CompactedQuery,
        visit: Visit<'_>,
    ) -> Result<Vec<Vec<u8>>, StoreError> {
        const CHARTED: &str = "last_ms >= $2 AND first_ms <= $3";
        const ASKED: &str = "last_sent_ms >= $4 AND first_sent_ms <= $5";
        const FINEST: &str = "COALESCE(raw, five_minutes)";
        let coarse = match query.grain {
            Grain::Raw => FINEST,
            Grain::FiveMinutes => "five_minutes",
            Grain::Hourly => "hourly",
        };
        let mut identities = Vec::new();
        sql(format!(
            "SELECT id, CASE WHEN NOT ({CHARTED}) THEN NULL \
                 WHEN first_ms < $2 OR last_ms > $3 OR (last_sent_ms >= $6 AND first_sent_ms <= $7) THEN {FINEST} \
                 ELSE {coarse} END, CASE WHEN {ASKED} THEN identities END \
             FROM history_blocks WHERE stage IN (1, 2) AND host_id = $1 AND CASE WHEN {CHARTED} THEN TRUE ELSE {ASKED} END"
        ))
        .bind(host_id)
        .bind_all([Some(query.at), query.identities, query.finest].into_iter().flat_map(ends))
        .each(self, &mut |mut row| {
            if let (id, Some(stored)) = (row.take()?, row.take()?) {
                visit(id, stored);
            }
            identities.extend(row.take::<Option<Vec<u8>>>()?);
            Ok(())
        })
        .await?;
        Ok(identities)
    }

    /// Drops a few expired blocks, or else the raw samples of a few. False when nothing was left to do.
    pub async fn expire_blocks(&mut self, raw_before_ms: i64, all_before_ms: i64) -> Result<bool, StoreError> {
        let delete = sql("DELETE FROM history_blocks WHERE id IN \
                          (SELECT id FROM history_blocks WHERE stage IN (1, 2) AND since_ms < $1 LIMIT 64)");
        let thin = sql("UPDATE history_blocks SET stage = 2, raw = NULL WHERE id IN \
                        (SELECT id FROM history_blocks WHERE stage = 1 AND since_ms < $1 LIMIT 16)");
        Ok(delete.bind(all_before_ms).run(self).await? > 0 || thin.bind(raw_before_ms).run(self).await? > 0)
    }

    /// Drops a few of the host's blocks. False when none was left.
    pub async fn delete_blocks_of(&mut self, host_id: i64) -> Result<bool, StoreError> {
        let delete = sql("DELETE FROM history_blocks WHERE id IN \
                          (SELECT id FROM history_blocks WHERE stage IN (0, 1, 2) AND host_id = $1 LIMIT 64)");
        Ok(delete.bind(host_id).run(self).await? > 0)
    }

    /// Gives a little free space back to the file system, unless no more than `keep_bytes` is free. False if it gave
    /// none. PostgreSQL's own vacuum does this job there.
    pub async fn return_space(&mut self, keep_bytes: i64) -> Result<bool, StoreError> {
        if matches!(self.connection(), Connection::Postgres(_)) {
            return Ok(false);
        }
        let free = || sql("SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size");
        let before: i64 = free().scalar(self).await?;
        if before <= keep_bytes {
            return Ok(false);
        }
        sql("PRAGMA incremental_vacuum(256)").run(self).await?;
        Ok(free().scalar::<i64>(self).await? < before)
    }
}
