-- Format 3 of store/ledger.sqlite keeps every version of a file, and what a decision on a finding covers.

-- accepted or set aside
ALTER TABLE accepted_findings ADD COLUMN decision TEXT NOT NULL DEFAULT 'accepted';
-- The rows that the user saw, as JSON. NULL for a decision of format 2, until the next publish.
ALTER TABLE accepted_findings ADD COLUMN covers TEXT;

-- The later version that replaces it. A current load that has one stands in for rows that are held back.
ALTER TABLE loads ADD COLUMN replaced_by TEXT;

-- The builds that took in files, of those in store/arrivals. A ledger from a backup lacks the last ones.
CREATE TABLE arrivals (number INTEGER PRIMARY KEY);

-- The arrival that last brought the load to the path. It orders a file's versions.
ALTER TABLE load_paths ADD COLUMN arrival INTEGER NOT NULL DEFAULT 0;

-- Earlier versions get times, which lie below every arrival. One was retired just before the next was loaded.
UPDATE load_paths
SET arrival = (
    SELECT strftime('%s', coalesce(retired_at, loaded_at)) - (state = 'replaced') - strftime('%s', '2200-01-01')
    FROM loads WHERE loads.load_id = load_paths.load_id
)
WHERE stamp IS NULL OR load_id IN (SELECT load_id FROM loads WHERE state = 'replaced');

-- Removing a file used to leave its earlier versions marked as replaced. They must not come back.
UPDATE loads SET state = 'removed'
WHERE state = 'replaced' AND (
    SELECT later.state
    FROM loads AS twin
    JOIN load_paths AS own ON own.load_id = twin.load_id
    JOIN load_paths AS place ON place.path = own.path
    JOIN loads AS later ON later.load_id = place.load_id
    WHERE twin.sha256 = loads.sha256 AND later.sha256 <> loads.sha256 AND later.state <> 'replaced'
        AND place.arrival >= own.arrival
    ORDER BY place.arrival, later.state DESC LIMIT 1
) IS NOT 'current';

-- What a version of a file changed in an earlier one. Kept, since finding it again would mean reading both.
CREATE TABLE comparisons (
    old_id TEXT NOT NULL REFERENCES loads ON DELETE CASCADE,
    new_id TEXT NOT NULL REFERENCES loads ON DELETE CASCADE,
    -- A digest of the flags that the two were read with.
    flags TEXT NOT NULL,
    compared_at TEXT NOT NULL,
    -- Parquet, or NULL if no value changed.
    changes BLOB,
    PRIMARY KEY (old_id, new_id)
);
