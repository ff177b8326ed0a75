-- The time of each host's newest report, written whenever reports leave the journal.
CREATE TABLE history_last_seen (
    id INTEGER PRIMARY KEY,
    written_ms BIGINT NOT NULL,
    data BLOB NOT NULL
);

ALTER TABLE hosts ADD COLUMN imported_seen_at BIGINT;

ALTER TABLE alerts ADD COLUMN first_value DOUBLE PRECISION;

ALTER TABLE agent_profiles ADD COLUMN display_name TEXT;
