-- A sample moves from the journal, by way of pages if its shard is sparse, to a block. See docs/internals.md.
-- Hubs choose the ids. A counter in the database would cost one more page written at every commit.

CREATE TABLE history_journal (
    id INTEGER PRIMARY KEY,
    writer BIGINT NOT NULL,
    written_ms BIGINT NOT NULL,
    data BLOB NOT NULL
);

CREATE TABLE history_pages (
    id INTEGER PRIMARY KEY,
    shard BIGINT NOT NULL,
    written_ms BIGINT NOT NULL,
    weight BIGINT NOT NULL,
    data BLOB NOT NULL
);

CREATE INDEX history_pages_by_shard ON history_pages (shard, id, written_ms, weight);

-- Stage 0 is fresh (raw only), 1 is sealed, and 2 is sealed with its raw samples expired.
-- since_ms is when a fresh block was written, and the last sample's time in a sealed one.
-- SQLite reads a row from the front, so the small forms come first.
CREATE TABLE history_blocks (
    id INTEGER PRIMARY KEY,
    host_id BIGINT NOT NULL,
    stage BIGINT NOT NULL,
    since_ms BIGINT NOT NULL,
    first_ms BIGINT NOT NULL,
    last_ms BIGINT NOT NULL,
    first_sent_ms BIGINT NOT NULL,
    last_sent_ms BIGINT NOT NULL,
    value_count BIGINT NOT NULL,
    hourly BLOB,
    identities BLOB,
    five_minutes BLOB,
    raw BLOB
);

CREATE INDEX history_blocks_by_host
    ON history_blocks (stage, host_id, last_ms, first_ms, first_sent_ms, last_sent_ms, value_count);

CREATE INDEX history_blocks_by_age ON history_blocks (stage, since_ms);
