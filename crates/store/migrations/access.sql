-- Times are Unix milliseconds, and flags are 0 or 1.

CREATE TABLE accounts (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    is_first BIGINT NOT NULL,
    settings TEXT NOT NULL,
    created_at BIGINT NOT NULL
);

CREATE TABLE users (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    username TEXT NOT NULL,
    display_name TEXT,
    password_hash TEXT NOT NULL,
    second_factor TEXT,
    sso_subject TEXT UNIQUE,
    role TEXT NOT NULL,
    selector TEXT NOT NULL,
    disabled BIGINT NOT NULL,
    last_login_at BIGINT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL
);

CREATE UNIQUE INDEX users_by_username ON users (lower(username));

CREATE TABLE hosts (
    id BIGINT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    name TEXT NOT NULL,
    alias TEXT,
    labels TEXT NOT NULL,
    reporter TEXT NOT NULL,
    metrics_holder TEXT,
    containers_holder TEXT,
    registered_with TEXT,
    past_ids TEXT NOT NULL,
    disabled BIGINT NOT NULL,
    decommissioned BIGINT NOT NULL,
    may_reenroll BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    deleted_at BIGINT
);

CREATE UNIQUE INDEX hosts_by_name ON hosts (account_id, lower(name)) WHERE deleted_at IS NULL;

CREATE TABLE host_states (
    host_id BIGINT PRIMARY KEY,
    last_seen_at BIGINT NOT NULL,
    state TEXT NOT NULL
);

CREATE TABLE credentials (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    kind TEXT NOT NULL,
    digest BLOB NOT NULL UNIQUE,
    digest_is_sha3 BIGINT NOT NULL,
    prefix TEXT NOT NULL,
    suffix TEXT NOT NULL,
    name TEXT,
    scopes TEXT NOT NULL,
    selector TEXT NOT NULL,
    allowed_ranges TEXT NOT NULL,
    user_id TEXT REFERENCES users (id),
    host_id BIGINT REFERENCES hosts (id),
    replaces TEXT,
    max_uses BIGINT,
    uses BIGINT NOT NULL,
    created_by TEXT NOT NULL,
    maker TEXT,
    editor TEXT,
    created_at BIGINT NOT NULL,
    updated_at BIGINT NOT NULL,
    expires_at BIGINT,
    ended_at BIGINT,
    end_reason TEXT
);

CREATE TABLE credential_uses (
    credential_id TEXT PRIMARY KEY,
    at BIGINT NOT NULL,
    address TEXT,
    scopes TEXT NOT NULL
);

CREATE TABLE login_attempts (
    network TEXT NOT NULL,
    username_digest BLOB NOT NULL,
    at BIGINT NOT NULL
);

CREATE INDEX login_attempts_by_network ON login_attempts (network);

CREATE TABLE audit_entries (
    id BIGINT PRIMARY KEY,
    account_id TEXT NOT NULL,
    at BIGINT NOT NULL,
    actor_type TEXT NOT NULL,
    actor_id TEXT,
    actor_name TEXT,
    action TEXT NOT NULL,
    target_type TEXT,
    target_id TEXT,
    target_name TEXT,
    host_id BIGINT,
    result TEXT NOT NULL,
    message TEXT,
    address TEXT,
    user_agent TEXT,
    metadata TEXT NOT NULL,
    count BIGINT NOT NULL,
    link TEXT NOT NULL,
    count_seal TEXT NOT NULL
);

CREATE INDEX audit_entries_by_action ON audit_entries (action, at);

CREATE INDEX audit_entries_by_account ON audit_entries (account_id, id);

CREATE INDEX audit_entries_by_host ON audit_entries (host_id, id) WHERE host_id IS NOT NULL;

CREATE TABLE audit_head (
    only_row BIGINT PRIMARY KEY,
    last_id BIGINT NOT NULL,
    link TEXT NOT NULL,
    seal TEXT NOT NULL,
    key_fingerprint TEXT NOT NULL
);

CREATE TABLE changes (
    seq BIGINT PRIMARY KEY,
    subjects TEXT NOT NULL
);

CREATE TABLE followers (
    id TEXT PRIMARY KEY,
    applied_seq BIGINT NOT NULL
);
