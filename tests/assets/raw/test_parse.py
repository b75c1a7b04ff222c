"""One chain gives the same quotes in every layout, spelling, container and order."""

import csv
import gzip
import io
import random
import re
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analytics import calendars
from assets.raw.formats import containers
from assets.raw.parse import CHAIN_LAYOUTS, parse_file
from assets.raw.parsed import ReadOptions
from assets.raw.readers import spill
from tests.assets.raw import samples
from tests.assets.raw.samples import CHAIN_WRITERS, DAY, Parsed, Quote, chain

TABLES = (
    *(samples.occ_table, samples.yfinance, samples.datashop_eod, samples.datashop_intervals),
    *(samples.optionmetrics, samples.ivolatility, samples.deltaneutral, samples.optionsdx),
)
DATE_SPELLINGS = (
    "%Y-%m-%d",
    "%m/%d/%Y",
    "%d.%m.%Y",
    "%d/%m/%Y",
    "%m/%d/%y",
    "%d-%b-%y",
    "%d%b%Y",
    "%Y%m%d",
    "%B %d, %Y",
)


def prices(quotes):
    return sorted(quote.prices for quote in quotes)


@st.composite
def chains(draw):
    """Monthly and weekly options, on a day late enough in its month to show the date order."""
    day = calendars.options_day_on_or_before(
        date(draw(st.integers(2011, 2030)), draw(st.integers(1, 12)), draw(st.integers(17, 28)))
    )
    year, month = calendars.add_months(day.year, day.month, draw(st.integers(1, 9)))
    week = calendars.options_day_on_or_before(calendars.third_friday(year, month).replace(day=8))
    classes = [
        ("SPX", calendars.spx_monthly_expiry(year, month), st.integers(400, 1200).map(lambda k: 5.0 * k)),
        ("SPXW", week, st.integers(2000, 6000).map(float)),
        ("VIX", calendars.vix_monthly_expiry(year, month), st.integers(20, 150).map(lambda k: k / 2)),
    ]
    cents = st.integers(0, 250_000)
    return [
        Quote(
            day,
            root[:3],
            root,
            expiry,
            strike,
            side,
            draw(cents) / 100,
            draw(cents) / 100,
            draw(st.integers(0, 9999)),
        )
        for root, expiry, strikes in classes
        for strike in draw(st.sets(strikes, min_size=1, max_size=2))
        for side in "CP"
    ]


def respelled(text, rng):
    """The table as some other program, in some other country, might save it."""
    header, *rows = csv.reader(io.StringIO(text.lstrip("\ufeff")), skipinitialspace=True)
    spelling, mark, grouped = rng.choice(DATE_SPELLINGS), rng.choice(".,"), rng.random() < 0.5

    def cell(value):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", value):
            return f"{date.fromisoformat(value):{spelling}}"
        if re.fullmatch(r"\d\d/\d\d/\d{4}", value):
            return f"{date(int(value[6:]), int(value[:2]), int(value[3:5])):{spelling}}"
        if re.fullmatch(r"\d+\.\d+", value):
            number = f"{float(value):,.2f}" if grouped else f"{float(value):.2f}"
            return number.translate(str.maketrans(".,", ",.")) if mark == "," else number
        return value

    order = rng.sample(range(len(header)), len(header))
    case, pad = rng.choice((str, str.upper, str.lower)), rng.choice(("", " "))
    rows = [[pad + case(cell(row[n])) + pad for n in order] for row in rng.sample(rows, len(rows))]
    rows.insert(rng.randrange(len(rows)), rng.choice(([], [""] * len(header))))
    out = io.StringIO()
    writer = csv.writer(
        out,
        delimiter=rng.choice(",;\t|"),
        lineterminator=rng.choice(("\n", "\r\n", "\r")),
        quoting=rng.choice((csv.QUOTE_MINIMAL, csv.QUOTE_ALL)),
    )
    title, footer = rng.choice(([], [["Exporté le 2 mai"], []])), rng.choice(([], [["Source: made up"]]))
    writer.writerows([*title, [case(header[n]) for n in order], *rows, *footer])
    data = out.getvalue().encode(rng.choice(("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")))
    return rng.choice((bytes, gzip.compress))(data)


@pytest.mark.parametrize("writer", CHAIN_WRITERS)
def test_each_layout_gives_the_whole_chain(writer, tmp_path):
    results = [Parsed(path) for path in CHAIN_WRITERS[writer](tmp_path, chain())]
    quotes = pl.concat(result.quotes for result in results).drop("part")
    expected = chain()
    if writer == "optionsdx":
        expected = [replace(q, volume=q.volume or None, open_interest=None) for q in expected]
    assert {Quote(*row) for row in quotes.rows()} == set(expected)
    assert all(result.timing == [(DAY, "close")] and result.layout in CHAIN_LAYOUTS for result in results)
    assert results[0].layout.removeprefix("cboe_") == writer.removeprefix("old_").removeprefix("cboe_")


@settings(max_examples=6)
@given(chains())
def test_any_chain_is_the_same_in_every_layout(tmp_path_factory, quotes):
    folder = tmp_path_factory.mktemp("layouts")
    for name, write in CHAIN_WRITERS.items():
        found = [row for path in write(folder, quotes) for row in Parsed(path).prices]
        assert sorted(found) == prices(quotes), name


@pytest.mark.parametrize("render", TABLES)
@settings(max_examples=12)
@given(chains(), st.integers(0, 10**6))
def test_any_spelling_gives_the_same_quotes(render, quotes, seed):
    quotes = [quote for quote in quotes if quote.underlying == "SPX"]
    result = Parsed(respelled(render(quotes), random.Random(seed)), "spx.csv")
    assert (result.error, result.prices) == (None, prices(quotes))


@pytest.mark.parametrize("render", [samples.datashop_intervals, samples.ivolatility, samples.optionsdx])
def test_a_file_read_in_many_pieces_equals_one_read_whole(render, monkeypatch):
    days = [date(2020, 12, 1), date(2021, 1, 4), date(2021, 1, 29), date(2021, 3, 1), DAY]
    quotes = [quote for day in days for quote in chain(day, ["SPX"])]
    header, *rows = render(quotes).splitlines(keepends=True)
    rows += rows[:5]
    random.Random(1).shuffle(rows)
    whole = Parsed(header + "".join(rows), "spx.csv")
    monkeypatch.setattr(containers, "_BLOCK_BYTES", 1500)
    monkeypatch.setattr(spill, "_MEMORY_BYTES", 1000)
    pieces = Parsed(header + "".join(rows), "spx.csv")
    assert pieces.prices == prices(quotes)
    assert sorted(name for name in pieces.files if name.startswith("quotes")) == [
        *("quotes-2020-12", "quotes-2021-01", "quotes-2021-03")
    ]
    assert (pieces.summary, pieces.reasons) == (whole.summary, whole.reasons)
    assert pieces.chains.equals(whole.chains) and pieces.quotes.equals(whole.quotes)


def test_threads_give_the_same_tables():
    texts = [render(chain()) for render in TABLES[:6]] * 2
    with ThreadPoolExecutor(2) as pool:
        assert all(result.prices == prices(chain()) for result in pool.map(Parsed, texts))


def test_a_full_disk_is_no_refusal(tmp_path, monkeypatch):
    write = Path.write_bytes
    if not Path("/dev/full").exists():
        pytest.skip("needs /dev/full")
    monkeypatch.setattr(Path, "write_bytes", lambda _, data: write(Path("/dev/full"), data))
    (source := tmp_path / "source").write_text(samples.occ_table(chain()))
    (out := tmp_path / "out").mkdir()
    with pytest.raises(OSError, match="space"):
        parse_file(source, "chain.csv", ReadOptions(), out)
    assert not list(out.iterdir())


@pytest.mark.parametrize("text", [samples.occ_table(chain()), "DATE,DGS1\n2021-03-16,0.5\n"])
def test_the_simulated_column_marks_the_file(text):
    header, *rows = text.splitlines()
    marked = Parsed("\n".join([header + ",simulated", *(row + ",true" for row in rows), ""]))
    plain = Parsed(text)
    assert marked.summary.is_simulated and not plain.summary.is_simulated
    assert (marked.prices, marked.values) == (plain.prices, plain.values)


@pytest.mark.slow
@settings(max_examples=60)
@given(st.sampled_from([*TABLES, samples.quote_table, samples.cboe_json]), st.integers(0, 10**6))
def test_damage_never_escapes_as_a_library_error(render, seed):
    rng, data = random.Random(seed), bytearray(render(chain(underlyings=["SPX"])).encode())
    for _ in range(rng.randint(1, 6)):
        place = rng.randrange(len(data))
        data[place : place + rng.randint(0, 9)] = rng.choice(
            (b"", b",", b'"', b"\n", b"-", b"9999", b"\xff", b" ")
        )
    assert "could not be read" not in (Parsed(bytes(data), "spx.csv").error or "")
