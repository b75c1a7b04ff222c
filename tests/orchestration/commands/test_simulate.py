from argparse import ArgumentParser

from orchestration.cli import main
from orchestration.commands import simulate


def test_the_flags_reach_the_simulation(tmp_path, capsys):
    parser = ArgumentParser()
    simulate.configure(parser)
    flags = ["--days", "2", "--quotes-per-day", "300", "--history-days", "5", "--seed", "7"]
    assert simulate.run(parser.parse_args([str(tmp_path), *flags])) == 0
    assert [len(path.read_text().splitlines()) for path in (tmp_path / "chains").iterdir()] == [301, 301]
    assert len((tmp_path / "history/series/TEDRATE.csv").read_text().splitlines()) == 8
    assert "simulated" in capsys.readouterr().out


def test_the_smallest_market_loads_whole(tmp_path):
    flags = ["--days", "1", "--quotes-per-day", "200", "--history-days", "0"]
    assert main(["simulate", str(tmp_path / "out"), *flags]) == 0
    assert main(["build", "--dry-run", "--home", str(tmp_path / "home"), str(tmp_path / "out")]) == 0
