-- A deleted check keeps its row, so that its id, which keys its history, is never given out again.
CREATE TABLE checks (
    id INTEGER PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    settings TEXT NOT NULL,
    ping_token_id TEXT,
    scheduled_at BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    deleted_at BIGINT
);

CREATE TABLE check_pings (
    check_id INTEGER PRIMARY KEY,
    pings TEXT NOT NULL
);

CREATE TABLE uptime_logs (
    monitor_key INTEGER PRIMARY KEY,
    log TEXT NOT NULL
);

CREATE TABLE uptime_watches (
    started_at INTEGER PRIMARY KEY,
    until_at BIGINT NOT NULL
);

CREATE TABLE status_pages (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    slug TEXT NOT NULL,
    title TEXT NOT NULL,
    description TEXT,
    is_public BIGINT NOT NULL,
    items TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE status_notes (
    id TEXT PRIMARY KEY,
    page_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    title TEXT NOT NULL,
    body TEXT NOT NULL,
    starts_at BIGINT NOT NULL,
    ends_at BIGINT,
    updated_at BIGINT NOT NULL
);

ALTER TABLE alerts ADD COLUMN check_id BIGINT;

ALTER TABLE alerts ADD COLUMN check_name TEXT;

ALTER TABLE alerts ADD COLUMN sent_at TEXT NOT NULL DEFAULT '{}';

ALTER TABLE channels ADD COLUMN routing TEXT NOT NULL DEFAULT '{}';

ALTER TABLE alert_policies ADD COLUMN dependencies TEXT NOT NULL DEFAULT '[]';

ALTER TABLE alert_policies ADD COLUMN defaults_version BIGINT NOT NULL DEFAULT 0;
