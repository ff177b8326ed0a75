CREATE TABLE ordered_uses (
    credential_id TEXT PRIMARY KEY,
    at BIGINT NOT NULL,
    address TEXT,
    scopes TEXT NOT NULL
) WITHOUT ROWID;

INSERT INTO ordered_uses SELECT credential_id, at, address, scopes FROM credential_uses;

DROP TABLE credential_uses;

ALTER TABLE ordered_uses RENAME TO credential_uses;
