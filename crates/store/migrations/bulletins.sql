-- What the hubs on one PostgreSQL tell each other of their live state. A row lasts for seconds.

CREATE TABLE bulletins (
    id TEXT PRIMARY KEY,
    hub_id TEXT NOT NULL,
    posted_at BIGINT NOT NULL,
    content BLOB NOT NULL
);
