"""Every command that a refusal suggests loads the file, once its placeholders are filled in."""

import shlex
from argparse import ArgumentParser
from dataclasses import fields
from datetime import datetime, timedelta

import pytest

from assets.raw.advice import suggested_commands
from assets.raw.parsed import ReadOptions
from orchestration.commands import build
from tests.assets.raw.layouts.shapes import BARS, DAYS, DECEMBER, daily
from tests.assets.raw.samples import Parsed, table

FILLED = {"series": "MINE", "expiry": str(DECEMBER), "trade_date": str(DAYS[0]), "time_zone": "Asia/Tokyo"}
HOURS = [datetime(2018, 11, 16, 12) + timedelta(hours=n) for n in range(20)]
WEEKS = [DAYS[0] + timedelta(n) for n in range(-1, 27) if (n + 1) % 7 < 5]
REFUSED = {
    "Hour_VIX_mini_20181200.csv": table(BARS, [(at, 18, 19, 17, 18, 40) for at in HOURS[:5]]),
    "VIX hourly.csv": table(BARS, [(at, 18, 19, 17, 18, 40) for at in HOURS[:5]]),
    "VIX_1h.csv": table("Time,Close", [(at, 18) for at in HOURS]),
    "by ticker.csv": table("Time,Symbol,Close,Volume", [(at, "VIX", 18, 40) for at in HOURS[:5]]),
    "VIX.csv": daily(BARS, 18, 19, 17, 18.5, 900),
    "VVIX.csv": daily(BARS, 98, 99, 97, 98.5, 900),
    "VIX_price.csv": daily("DATETIME,PRICE", 70.5),
    "VXX2018.csv": daily(BARS, 18, 19, 17, 18.5, 900),
    "owned.csv": daily("Date,VIX Close,VIX Volume", 18, 900),
    "data.csv": daily("Date,Last Price", 18),
    "SPX.csv": daily("Date,Close", 0.01),
    "front.csv": daily("Date,Close,Settle", 18, 18.5),
    "helper.csv": daily("Date,Close,days_to_expiration", 18, 7),
    "late.csv": daily("Date,VIX", 18, days=[day + timedelta(1) for day in WEEKS]),
    "weekly.csv": daily("Trade Date,Futures,Settle", "Z (Dec 2018)", 18),
    "export.csv": "Date;Open;Close\n01/02/2018;1,234;1,235\n",
    "vix_options.csv": daily("Date,C12_Bid,C12_Ask", 6, 6.5),
    "chain.csv": "strike,type,bid,ask\n2700,C,1,2\n",
    "pasted.txt": "VX/X8 11/21/2018 18\nVX/Z8 12/19/2018 19\n",
}


def options_of(command):
    parser = ArgumentParser()
    build.configure(parser)
    args = parser.parse_args(shlex.split(command)[2:])
    given = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    return args.paths, {
        name: FILLED[name] if value in ("NAME", "YYYY-MM-DD", "ZONE") else value
        for name, value in given.items()
        if value is not None
    }


def follow(name, flags):
    """A file may lack several things, and each refusal must then bring it nearer."""
    result = Parsed(REFUSED[name], name, **flags)
    if not result.error:
        assert "not used" not in (result.note or "") or len(flags) > 1
        return
    commands = [c for c in suggested_commands(result.error, name, flags) if "mapping" not in c]
    assert commands, result.error
    for command in commands:
        paths, more = options_of(command)
        assert paths == [name] and more.keys() > flags.keys(), result.error
        follow(name, more)


@pytest.mark.parametrize("name", REFUSED)
def test_every_suggested_command_works(name):
    assert Parsed(REFUSED[name], name).error
    follow(name, {})


def test_text_from_the_file_suggests_nothing():
    assert suggested_commands(
        "Line 1 reads 'a --series X'. It's odd. Pass --shift-days -1 to undo.", "a b", {}
    ) == ["vixhouse build 'a b' --shift-days -1"]
