ALTER TABLE credentials ADD COLUMN options TEXT;

ALTER TABLE hosts ADD COLUMN is_ephemeral BIGINT NOT NULL DEFAULT 0;

ALTER TABLE hosts ADD COLUMN awaits_approval BIGINT NOT NULL DEFAULT 0;

CREATE TABLE audit_stream_cursors (
  destination TEXT PRIMARY KEY,
  last_id BIGINT NOT NULL
);
