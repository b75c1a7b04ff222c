"""The risk of a calendar spread on the real history, each time in a new process."""

import json
import sys
from collections.abc import Iterator

from benchmarks.markets import fresh
from benchmarks.measure import FOLDER, VIXHOUSE, Comparison, agree, fastest_command, market_data, run_command

_CARRY = """
    select 1000 * sum(if(contract_rank = 1, -roll_down, roll_down)) from marts.carry_daily
    where contract_rank <= 2 and trade_date = (select max(trade_date) from marts.futures_daily)
"""
_SCRIPT = 'import sys, vixhouse; print(vixhouse.open(sys.argv[1]).risk({"M1": -1, "M2": 1}).carry)'


def compare() -> Iterator[Comparison]:
    home = fresh("risk-home")
    run_command(VIXHOUSE, "build", "--home", home, market_data() / "history")
    bare = fastest_command(
        sys.executable, FOLDER / "peers/bare_query.py", home / "vixhouse.duckdb", _CARRY, repeats=5
    )
    risk = (VIXHOUSE, "risk", "M1=-1", "M2=1", "--home", home)
    command = fastest_command(*risk, repeats=5)
    script = fastest_command(sys.executable, "-c", _SCRIPT, home, repeats=5)
    carries = json.loads(run_command(*risk, "--format", "json").output)["carry"], float(script.output)
    agree(all(abs(carry - float(bare.output)) < 1e-6 for carry in carries), "the carry")
    for work, ours in (("`vixhouse risk`", command), ("`vixhouse.open().risk(position)`", script)):
        yield Comparison(work, "a bare script with a query", ours.seconds, bare.seconds, "s", 5)
