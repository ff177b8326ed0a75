ALTER TABLE credentials ADD COLUMN issued_by TEXT;

ALTER TABLE credentials ADD COLUMN issued_from TEXT;

ALTER TABLE credentials ADD COLUMN from_browser BIGINT NOT NULL DEFAULT 0;

ALTER TABLE credentials ADD COLUMN reauthenticated_at BIGINT;

-- Only the user agent tells who opened an older session. PowerShell's begins as a browser's does.
UPDATE credentials SET from_browser = 1 WHERE kind = 'session' AND name LIKE 'Mozilla/%' AND name NOT LIKE '%PowerShell%';

ALTER TABLE hosts ADD COLUMN created_with TEXT;

UPDATE hosts SET created_with = registered_with
    WHERE created_at >= (SELECT created_at FROM credentials WHERE credentials.id = hosts.registered_with);

UPDATE hosts SET created_with = made.actor_id
    FROM (SELECT host_id, actor_id FROM audit_entries WHERE action = 'host.created' AND actor_type = 'TOKEN') AS made
    WHERE made.host_id = hosts.id;

ALTER TABLE users ADD COLUMN password_set_by TEXT;

ALTER TABLE users ADD COLUMN logins TEXT NOT NULL DEFAULT '{}';

CREATE INDEX login_attempts_by_user ON login_attempts (username_digest);

ALTER TABLE audit_entries ADD COLUMN credential_id TEXT;

CREATE INDEX audit_entries_by_credential ON audit_entries (credential_id) WHERE credential_id IS NOT NULL;

CREATE INDEX audit_entries_by_actor ON audit_entries (actor_id) WHERE credential_id IS NULL;

CREATE INDEX audit_entries_by_target ON audit_entries (target_id, at);

ALTER TABLE channels ADD COLUMN may_reach_private BIGINT NOT NULL DEFAULT 1;

ALTER TABLE channels ADD COLUMN former_of TEXT;

ALTER TABLE notices ADD COLUMN is_urgent BIGINT NOT NULL DEFAULT 0;

DROP INDEX notices_by_channel;

CREATE INDEX notices_by_channel ON notices (channel_id, is_urgent, queued_at);

CREATE TABLE credential_addresses (
    credential_id TEXT PRIMARY KEY,
    addresses TEXT NOT NULL
) WITHOUT ROWID;

CREATE TABLE credential_changes (
    id BIGINT PRIMARY KEY,
    credential_id TEXT NOT NULL,
    at BIGINT NOT NULL,
    kind TEXT NOT NULL,
    subject_id TEXT NOT NULL,
    subject_name TEXT NOT NULL,
    old_state TEXT,
    new_state TEXT,
    outcome TEXT
);

CREATE INDEX credential_changes_by_credential ON credential_changes (credential_id, id);

CREATE INDEX credential_changes_by_age ON credential_changes (at) WHERE old_state IS NOT NULL;

CREATE TABLE unannounced_restores (
    restored_at BIGINT PRIMARY KEY,
    taken_at BIGINT NOT NULL,
    carried_over BIGINT
);
