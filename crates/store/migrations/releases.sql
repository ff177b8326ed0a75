-- A rollout is part of its account's settings, which every hub holds in memory.

CREATE TABLE releases (
    id TEXT PRIMARY KEY,
    account_id TEXT NOT NULL REFERENCES accounts (id),
    version TEXT NOT NULL,
    target TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    size_bytes BIGINT NOT NULL,
    signature TEXT NOT NULL,
    verified_with TEXT,
    created_at BIGINT NOT NULL
);

CREATE UNIQUE INDEX releases_by_version ON releases (account_id, version, target);

CREATE TABLE release_programs (
    release_id TEXT PRIMARY KEY REFERENCES releases (id),
    program BLOB NOT NULL
);
