-- A random number, by which a hub tells its own change from another that got the same number after a failover.
ALTER TABLE changes ADD COLUMN mark BIGINT NOT NULL DEFAULT 0;

CREATE TABLE leases (
    name TEXT PRIMARY KEY,
    holder TEXT NOT NULL,
    expires_ms BIGINT NOT NULL
);
