import re
import shlex
from datetime import date

import polars as pl
import pytest

from assets import columns as c
from assets.schema import Table, number
from expectations.rules import between, warn
from expectations.validation import validate
from orchestration import building
from orchestration.cli import main
from orchestration.engine.building.materialize import materialize
from orchestration.engine.publishing.findings import _failed_check
from orchestration.engine.publishing.publish import publish
from orchestration.engine.store.decisions import pin_acceptances
from orchestration.engine.store.incoming import find_files
from orchestration.engine.store.intake import take_in
from orchestration.engine.store.ledger import Ledger
from orchestration.loader.registry import all_models
from orchestration.status.summary import home_status
from tests.homes import query
from tests.made_up import FEBRUARY, chain_quotes, futures_file, index_file, write

_DAY = date(2024, 2, 1)


@pytest.fixture
def run(small_home, monkeypatch, capsys):
    """The commands, without the seconds that Dagster's bookkeeping takes."""

    def run_build(session, paths, read_options, *_):
        take_in(session, find_files(paths, session.home), read_options)
        for model in all_models().values():
            materialize(session, model)
        publish(session)

    monkeypatch.setattr(building, "run_build", run_build)
    return lambda *words: (main([*map(str, words), "--home", str(small_home.path)]), capsys.readouterr().err)


def chain_in_cents(folder, day):
    lines = [
        f"{day},SPX{expiry:%y%m%d}{kind}{strike * 1000:08d},{100 * (bid + 0.05):.0f},{100 * (ask + 0.05):.0f}"
        for expiry, kind, strike, bid, ask in chain_quotes(day)
    ]
    return write(folder / f"cents_{day}.csv", "\n".join(["session_date,option,bid,ask", *lines]) + "\n")


def test_wrong_files_are_held_back_told_once_and_released_by_accept(small_home, run, tmp_path):
    results = """
        from (select sum(f1) from marts.term_structure_daily),
            (select sum(variance_cboe) from marts.option_expiries_daily)
    """
    before = query(small_home, results).row(0)
    folder, alone = tmp_path / "wrong", date(2024, 2, 2)
    futures_file(folder, FEBRUARY, 175, last=date(2024, 2, 7))
    for day in (_DAY, alone):
        chain_in_cents(folder, day)

    status, said = run("build", folder)
    assert (status, said.count("Held back: ")) == (3, 3)
    assert query(small_home, results).row(0) == pytest.approx(before)
    for layer, is_there in (("raw", True), ("staging", False)):
        quotes = query(small_home, f"from {layer}.option_quotes where trade_date = '{alone}'")
        assert quotes.is_empty() != is_there
    attention = [
        x.subject for x in home_status(small_home).findings if x.topic == "held back" and x.needs_attention
    ]
    assert sorted(attention) == sorted(path.name for path in folder.iterdir())
    assert run("build", folder) == (0, "")

    finding_id = query(small_home, f"from meta.findings where file_name = 'cents_{alone}.csv'")[
        "finding_id"
    ].item()
    assert f"vixhouse accept {finding_id}" in said
    assert run("accept", finding_id, "nonsense")[0] == run("accept", "--undo", finding_id)[0] == 2
    assert run("accept", finding_id)[0] == 0
    assert query(small_home, "select max(trade_date) from marts.option_expiries_daily").item() == alone
    assert query(small_home, "select finding_id from meta.findings where is_accepted").item() == finding_id


def suggested(said):
    return [shlex.split(line)[1:] for line in re.findall(r": (vixhouse .*)$", said, re.MULTILINE)]


def open_findings(home):
    return query(home, "select subject, row_count from meta.findings where level <> 'known'").rows()


def own_vix(folder, changes):
    """The publisher's closes in a file of the user's, some of them moved."""
    rows = [line.split(",") for line in index_file(folder / "source").read_text().splitlines()[1:]]
    lines = [f"{row[0]},{float(row[4]) + changes.get(place, 0):.2f}" for place, row in enumerate(rows)]
    return write(folder / "it's mine" / "vix.csv", "\n".join(["Date,Close", *lines]) + "\n")


def test_each_suggested_command_settles_its_finding_and_can_be_undone(small_home, run, tmp_path, capsys):
    closes = "select value from staging.series where series = 'VIX' order by trade_date"
    before, known = query(small_home, closes)["value"], open_findings(small_home)
    status, said = run("build", own_vix(tmp_path, {2: 0.08, 4: -0.06, 7: 0.7}))
    assert (status, said.count("Held back: "), "Warning" in said) == (3, 1, False)
    # An acceptance of format 2 takes its rows from the published file.
    with Ledger.open(small_home) as ledger:
        finding_id = suggested(said)[0][1]
        ledger.decide(finding_id, "accepted")
        pin_acceptances(small_home, ledger)
        (row,) = ledger.decisions()[finding_id][1]
        assert (row["subject"], row["value"]) == ("VIX", pytest.approx(before[7] + 0.7))
        ledger.decide(finding_id, None)
    for words, days_changed in zip(suggested(said), (0, 1), strict=True):
        assert main(words) == 0
        (undo,) = suggested(capsys.readouterr().out)
        assert open_findings(small_home) == known
        assert (query(small_home, closes)["value"] != before).sum() == days_changed
        assert main(undo) == 3
        capsys.readouterr()


def test_an_index_under_another_name_is_read_again_as_suggested(small_home, run, tmp_path):
    known = open_findings(small_home)
    mine = own_vix(tmp_path, {})
    status, said = run("build", mine.rename(mine.with_name("vix3m.csv")))
    assert (status, main(suggested(said)[0])) == (3, 0)
    assert open_findings(small_home) == known


def test_an_accepted_check_covers_the_rows_that_were_shown():
    rule = warn(between("low", "", pl.col("value"), high=10))
    table = Table("custom.t", "", ("trade_date",), (c.TRADE_DATE, number("value", "")), (rule,))

    def findings(values, decisions):
        days = [date(2024, 1, day + 1) for day in range(len(values))]
        outcome = validate(table, table.conform(pl.DataFrame({"trade_date": days, "value": values})))[-1]
        return list(_failed_check("custom.t low", outcome, decisions))

    def levels(values, decisions):
        return [(finding["level"], finding["row_count"]) for finding in findings(values, decisions)]

    (shown,) = findings([11, 5, 12], {})
    decisions = {shown["finding_id"]: ("accepted", shown["covers"])}
    assert levels([11, 5, 12, 6], decisions) == [("known", 2)]
    assert levels([11, 5, 12, 13], decisions) == [("known", 2), ("warning", 1)]
    assert levels([11, 5, 99], decisions) == [("known", 1), ("warning", 1)]
    span = {"since": "2024-01-01", "through": "2024-01-03", "rows": 2}
    of_format_2 = {shown["first_id"]: ("accepted", [span])}
    assert levels([11, 5, 12, 13], of_format_2) == [("known", 2), ("warning", 1)]
    assert levels([11, 14, 12], of_format_2) == [("warning", 3)]
