"""vixhouse demo"""

import argparse
import shlex
from typing import TYPE_CHECKING

from assets.errors import UserError
from assets.home import Home

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

HELP = "Simulate a market, build everything from it, and show today's curve. Needs no network."

_DAYS = 120
_QUOTES_PER_DAY = 3000
_TOTALS = """
    from (select count(*), sum(rows_loaded) from meta.loads where status = 'loaded'),
        (select count_if(passed), count_if(not passed and severity = 'warn') from meta.checks)
"""
_CURVE = """
    select expiry_date as expiry, v.days_to_expiry as days, round(v.future, 2) as future,
        round(upper_bound, 2) as upper_bound, round(model_free_future, 2) as model_free,
        round(model_free_future_se, 2) as error, verdict, method
    from marts.verdicts_daily as v join marts.upper_bounds_daily using (trade_date, expiry_date)
    where v.is_monthly and verdict is not null
        and trade_date = (select max(trade_date) from marts.term_structure_daily)
    order by expiry_date
"""
_REGRESSION = """
    select column_label as months, round(estimate, 3) as beta, round(std_error, 3) as newey_west_error, n_obs
    from studies.asensio
    where sample = 'all' and exhibit = 'Table 3' and variant = 'equal_months' and row_label = 'beta'
    order by position
"""


def configure(parser: argparse.ArgumentParser) -> None:
    """The demo has no options: vixhouse simulate has them."""


def run(args: argparse.Namespace) -> int:
    from assets.connection import SIMULATED_NOTICE, connect
    from assets.simulation.market import simulate_market
    from orchestration.engine.progress import TerminalProgress
    from orchestration.engine.session import open_session
    from orchestration.graph.pipeline import run_build

    home = args.home
    with open_session(home, TerminalProgress()) as session:
        if session.loads_in_use() and not session.is_simulated:
            raise UserError(f"{home.path} holds real data, and the demo is simulated. Give another --home.")
        session.progress.say(f"Simulating a market with {_DAYS} days of option chains")
        files = home.path / "simulated"
        simulate_market(files, days=_DAYS, quotes_per_day=_QUOTES_PER_DAY, market="realistic")
        # A build's notes are for people who bring their own files, so the demo has its own summary.
        run_build(session, [str(files)])
        for file, load in session.offered.items():
            if load.errors:
                raise UserError(f"the demo's own file {file.path} was refused: {load.errors[0]}")
    with connect(home) as db:
        print(f"Published {home.database}\n{_summary(db)}\n{SIMULATED_NOTICE}")
        _show(db, home)
    return 0


def _summary(db: "DuckDBPyConnection") -> str:
    [(files, rows, passed, warnings)] = db.sql(_TOTALS).fetchall()
    warned = f"{warnings} gave a warning" if warnings else "none gave a warning"
    return f"{rows:,} rows from {files:,} files. Checks: {passed:,} passed, and {warned}."


def _show(db: "DuckDBPyConnection", home: Home) -> None:
    from orchestration.commands._query_output import write_result

    [(day, vix)] = db.sql(
        "select trade_date, vix from marts.term_structure_daily order by 1 desc limit 1"
    ).fetchall()
    for title, query in (
        (f"The simulated curve on {day}. The VIX is {vix:.2f}.", _CURVE),
        (
            "Asensio's equation 14 on the simulated market (beta is 1 if the curve forecasts the VIX):",
            _REGRESSION,
        ),
    ):
        print(f"\n{title}\n")
        write_result(db, query, "table", None)
    at_home = f"--home {shlex.quote(str(home.path))}"
    print(
        f"\nWhere to look next:\n"
        f"  vixhouse report {at_home}\n"
        f"  vixhouse ui {at_home}\n"
        f"  vixhouse sql {at_home} 'select trade_date, vix, f1 from marts.term_structure_weekly limit 5'\n"
        f"For the real market: vixhouse fetch, then vixhouse build."
    )
