"""What spares the suite's many small builds the work that they would all repeat.

The tests of the checks and of Dagster's records go without, as do the wheel, the daemon and the cluster.
"""

import json
import os
from hashlib import sha256
from pathlib import Path

VERDICTS_VARIABLE = "TESTS_KEPT_VERDICTS"
_MOST_ROWS = 50_000


def keep_verdicts(patch=setattr):
    """Great Expectations judges the same rows by the same rules once in a run of the suite."""
    from expectations import engine, validation

    def count_unexpected(table, rules, frame):
        if frame.height > _MOST_ROWS:
            return engine.count_unexpected(table, rules, frame)
        digest = sha256(repr(frame.schema).encode() + frame.hash_rows().to_numpy().tobytes())
        for rule in rules:
            digest.update(f"{rule.name} {rule.expectation} {rule.arguments}".encode())
            digest.update(rule.passes.meta.serialize())
        kept = Path(os.environ[VERDICTS_VARIABLE], digest.hexdigest())
        if not kept.exists():
            draft = kept.with_suffix(f".{os.urandom(8).hex()}")
            draft.write_text(json.dumps(engine.count_unexpected(table, rules, frame)))
            draft.replace(kept)
        return json.loads(kept.read_text())

    patch(validation, "count_unexpected", count_unexpected)


def skip_records(patch=setattr):
    """Telling a new Dagster instance of every table and check costs as much as a small build."""
    from orchestration.graph import records

    patch(records.News, "of_a_model", lambda *_: None)


def skip_column_comments(patch=setattr):
    """They are half the work of publishing a small home, and no code of ours reads them."""
    from orchestration.engine.publishing import database_file

    comments = database_file._comments
    patch(database_file, "_comments", lambda *table: comments(*table).partition("; COMMENT ON COLUMN")[0])
