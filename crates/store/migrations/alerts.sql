CREATE TABLE alert_policies (
    account_id TEXT PRIMARY KEY REFERENCES accounts (id),
    rules TEXT NOT NULL,
    silences TEXT NOT NULL,
    overrides TEXT NOT NULL,
    enabled BIGINT NOT NULL,
    activation TEXT NOT NULL
);

CREATE TABLE alerts (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL,
    public_id TEXT NOT NULL,
    kind TEXT NOT NULL,
    title TEXT NOT NULL,
    level TEXT NOT NULL,
    rule_id TEXT,
    metric TEXT,
    host_id BIGINT,
    host_name TEXT,
    credential_id TEXT,
    subject TEXT NOT NULL,
    resource_id TEXT NOT NULL,
    message TEXT NOT NULL,
    value DOUBLE PRECISION NOT NULL,
    threshold DOUBLE PRECISION NOT NULL,
    started_at BIGINT NOT NULL,
    acknowledged_at BIGINT,
    acknowledged_by TEXT,
    announced_at BIGINT,
    announced_to TEXT NOT NULL,
    ended_at BIGINT,
    ending TEXT
);

CREATE INDEX alerts_by_account ON alerts (account_id, started_at);

CREATE INDEX alerts_by_host ON alerts (host_id, started_at);

CREATE INDEX alerts_by_end ON alerts (ended_at);

CREATE TABLE channels (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    enabled BIGINT NOT NULL,
    selector TEXT NOT NULL,
    min_level TEXT NOT NULL,
    shown_url TEXT NOT NULL,
    has_secret BIGINT NOT NULL,
    sealed BLOB NOT NULL,
    addressing TEXT NOT NULL,
    hub_url TEXT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);

CREATE TABLE channel_faults (
    channel_id TEXT PRIMARY KEY,
    since BIGINT NOT NULL,
    message TEXT NOT NULL
);

CREATE TABLE notices (
    id TEXT PRIMARY KEY,
    channel_id TEXT NOT NULL,
    queued_at BIGINT NOT NULL,
    content TEXT NOT NULL
);

CREATE INDEX notices_by_channel ON notices (channel_id, queued_at);
