"""Edit one SQL model with two tests, and publish it on the real history, beside dbt-duckdb's `dbt build`."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks.markets import fresh
from benchmarks.measure import (
    ROUNDS,
    VIXHOUSE,
    Comparison,
    agree,
    market_data,
    peer_python,
    query,
    run_command,
)

_MODEL = "select trade_date, f2 - {weight} * f1 as spread from {{{{ {curve} }}}} where f2 is not null\n"
_TESTS = """\
models:
  - name: spread
    columns:
      - {name: trade_date, data_tests: [unique, not_null]}
"""
_DBT_FILES = {
    "dbt_project.yml": "{name: peer, profile: peer, models: {+materialized: table}}",
    "profiles.yml": "peer: {target: t, outputs: {t: {type: duckdb, path: FILE, schema: custom}}}",
    "models/sources.yml": "sources: [{name: marts, tables: [{name: term_structure_daily}]}]",
    "models/spread.yml": _TESTS,
}
_ANSWER = "select count(*), round(sum(spread), 4) from custom.spread"


def compare() -> Iterator[Comparison]:
    home, project = fresh("history-home"), fresh("dbt")
    run_command(VIXHOUSE, "build", "--home", home, market_data() / "history", may_exit=3)
    _write(home / "models/spread.yml", _TESTS)
    for name, text in _DBT_FILES.items():
        _write(project / name, text.replace("FILE", str(project / "peer.duckdb")))
    shutil.copyfile(home / "vixhouse.duckdb", project / "peer.duckdb")
    os.environ["DBT_SEND_ANONYMOUS_USAGE_STATS"] = "false"
    dbt = peer_python("dbt-requirements").with_name("dbt")
    ours, theirs = [], []
    for weight in range(ROUNDS + 1):
        _write(home / "models/spread.sql", _MODEL.format(weight=weight, curve="ref('term_structure_daily')"))
        source = "source('marts', 'term_structure_daily')"
        _write(project / "models/spread.sql", _MODEL.format(weight=weight, curve=source))
        ours.append(run_command(VIXHOUSE, "build", "--home", home).seconds)
        theirs.append(run_command(dbt, "build", "--project-dir", project, "--profiles-dir", project).seconds)
    (project / "peer.duckdb").rename(project / "vixhouse.duckdb")
    agree(query(home, _ANSWER) == query(project, _ANSWER), "the model's rows")
    # The first round adds the model, and fills each side's caches.
    yield Comparison("edit a SQL model with two tests", "dbt build", min(ours[1:]), min(theirs[1:]), "s", 1)


def _write(file: Path, text: str) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
