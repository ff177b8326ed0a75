-- What an import has brought. A row outlasts the thing itself, so that a repeat cannot bring back what was ended.

CREATE TABLE imported (
    origin BLOB PRIMARY KEY,
    id TEXT NOT NULL
);
