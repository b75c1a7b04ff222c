-- Format 1 of store/ledger.sqlite. A released migration never changes: add a file with the next number.

-- One file: its bytes (store/sources/<sha256>) under one name, since the name can say what the content cannot.
CREATE TABLE loads (
    load_id TEXT PRIMARY KEY,
    file_name TEXT NOT NULL,
    sha256 TEXT NOT NULL,
    size_bytes INTEGER NOT NULL,
    read_options TEXT NOT NULL,
    -- current, replaced or removed
    state TEXT NOT NULL,
    loaded_at TEXT NOT NULL,
    retired_at TEXT,
    -- Why the home will not take a file that the readers can read.
    refusal TEXT,
    -- The readers' last result, as JSON. Derived.
    reading TEXT
);

-- Where a load was seen. `stamp` lets a build pass over a file that has not been touched.
CREATE TABLE load_paths (
    path TEXT NOT NULL,
    load_id TEXT NOT NULL REFERENCES loads ON DELETE CASCADE,
    stamp TEXT,
    PRIMARY KEY (path, load_id)
);

CREATE TABLE runs (
    run_id INTEGER PRIMARY KEY,
    started_at TEXT NOT NULL,
    finished_at TEXT,
    outcome TEXT NOT NULL,
    message TEXT
);

-- Records of what is in the cache folder, as JSON. Derived: a release may drop or reshape them.
CREATE TABLE cache_records (
    kind TEXT NOT NULL,
    name TEXT NOT NULL,
    part TEXT NOT NULL,
    record TEXT NOT NULL,
    PRIMARY KEY (kind, name, part)
);
