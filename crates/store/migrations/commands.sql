CREATE TABLE agent_profiles (
    host_id BIGINT PRIMARY KEY,
    mode TEXT,
    runtime TEXT,
    services TEXT NOT NULL,
    docker_marks TEXT NOT NULL
);

CREATE TABLE commands (
    id TEXT PRIMARY KEY,
    seq BIGINT NOT NULL,
    account_id TEXT NOT NULL,
    host_id BIGINT NOT NULL,
    host_name TEXT NOT NULL,
    kind TEXT NOT NULL,
    service_id TEXT,
    action TEXT NOT NULL,
    status TEXT NOT NULL,
    payload TEXT NOT NULL,
    held_secrets BIGINT NOT NULL,
    sealed_payload BLOB,
    requested_by TEXT NOT NULL,
    requester TEXT,
    limit_seconds BIGINT NOT NULL,
    created_at BIGINT NOT NULL,
    started_at BIGINT,
    completed_at BIGINT,
    expires_at BIGINT NOT NULL,
    error_code TEXT,
    error_message TEXT,
    outcome TEXT
);

CREATE UNIQUE INDEX commands_in_order ON commands (seq);

CREATE INDEX commands_by_host ON commands (host_id, seq);

CREATE INDEX commands_by_end ON commands (completed_at);

CREATE TABLE command_output (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    command_id TEXT NOT NULL,
    bytes BIGINT NOT NULL,
    content TEXT NOT NULL
);

CREATE INDEX command_output_by_command ON command_output (command_id, id);
