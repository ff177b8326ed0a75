-- A row holds some metrics (its slot) of up to 1,024 hosts (its band). See docs/internals.md.
CREATE TABLE history_fleet_rollups (
    id INTEGER PRIMARY KEY,
    slot BIGINT NOT NULL,
    band BIGINT NOT NULL,
    step_ms BIGINT NOT NULL,
    first_ms BIGINT NOT NULL,
    last_ms BIGINT NOT NULL,
    data BLOB NOT NULL
);

CREATE INDEX history_fleet_rollups_by_slot ON history_fleet_rollups (slot, last_ms, first_ms, band);

CREATE INDEX history_fleet_rollups_by_age ON history_fleet_rollups (step_ms, last_ms, slot, band);

-- The blocks up to this id are in no fleet rollup yet. The row goes once they all are.
CREATE TABLE history_fleet_backlog (last_block_id BIGINT PRIMARY KEY);

INSERT INTO history_fleet_backlog SELECT id FROM history_blocks ORDER BY id DESC LIMIT 1;
