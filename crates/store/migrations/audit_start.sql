CREATE TABLE audit_start (
    only_row BIGINT PRIMARY KEY,
    last_dropped_id BIGINT NOT NULL,
    last_dropped_at BIGINT NOT NULL,
    link TEXT NOT NULL,
    seal TEXT NOT NULL
);
