from datetime import date

import pytest

from orchestration import building
from orchestration.cli import main
from orchestration.engine.building.materialize import materialize
from orchestration.engine.publishing.publish import publish
from orchestration.engine.store.incoming import find_files
from orchestration.engine.store.intake import take_in
from orchestration.loader.registry import all_models
from orchestration.status.summary import home_status
from tests.homes import query
from tests.made_up import FEBRUARY, chain_quotes, futures_file, write

_DAY = date(2024, 2, 1)


@pytest.fixture
def run(small_home, monkeypatch, capsys):
    """The commands, without the seconds that Dagster's bookkeeping takes."""

    def run_build(session, paths, *_):
        take_in(session, find_files(paths, session.home), {})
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
