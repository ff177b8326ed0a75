ALTER TABLE credentials ADD COLUMN binding TEXT;

ALTER TABLE hosts ADD COLUMN hardening TEXT;

CREATE TABLE retired_tokens (
    digest BLOB PRIMARY KEY,
    host_id BIGINT NOT NULL,
    credential_id TEXT NOT NULL,
    retired_at BIGINT NOT NULL
);

CREATE INDEX retired_tokens_by_host ON retired_tokens (host_id, retired_at);

CREATE TABLE nonces (
    digest BLOB PRIMARY KEY,
    at BIGINT NOT NULL
);
