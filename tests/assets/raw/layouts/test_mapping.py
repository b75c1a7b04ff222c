from datetime import date

import pytest

from assets.raw.parse import check_options
from assets.raw.parsed import ReadOptions
from orchestration.manual.vocabulary_page import drafted_mapping
from tests.assets.raw import samples
from tests.assets.raw.layouts.saved_tables import CHAINS, FUTURES, SERIES
from tests.assets.raw.samples import DAY, Parsed, chain, table

QUOTES = chain(underlyings=["SPX"])
PRICES = sorted(quote.prices for quote in QUOTES)
OWN = table(
    "Tag,Verfall,Basis,Art,Geld,Brief",
    [(q.trade_date, q.expiry_date, q.strike * 100, int(q.option_type == "C"), q.bid, q.ask) for q in QUOTES],
)
MAPPING = """
kind = "chain"
underlying = "SPX"
strike_scale = 100
[columns]
trade_date = "tag"
expiry_date = "Verfall"
strike = "Basis"
option_type = "Art"
bid = "Geld"
ask = "Brief"
[option_types]
call = 1
put = 0
"""


def test_a_near_miss_is_refused_with_what_it_seems_to_be_and_lacks():
    error = Parsed(samples.optionmetrics(QUOTES).replace("best_offer", "offer_px")).error
    assert all(
        part in error for part in ("option chain", "gives ask", "best_bid, offer_px", "--write-mapping")
    )


@pytest.mark.parametrize(
    "text",
    [
        OWN,
        "date,strike,px\n2021-03-16,3900,1.5\n",
        "date,a,b\n" + "".join(f"2021-03-16,{3900 + n},{n}.5\n" for n in range(9)),
        "date,name,px\n2021-03-16,April,21.5\n",
    ],
)
def test_unknown_tables_do_not_pass_for_series(text):
    assert "--mapping" in Parsed(text).error


def test_a_mapped_chain():
    result = Parsed(OWN, mapping=MAPPING)
    assert (result.layout, result.prices) == ("mapped_chain", PRICES)


def test_a_wrong_mapping_names_what_is_missing():
    assert "'Briefkurs'" in Parsed(OWN, mapping=MAPPING.replace("Brief", "Briefkurs")).error
    assert "--strike-scale" in Parsed(OWN, mapping=MAPPING.replace("= 100", "= 1")).error
    swapped = MAPPING.replace('bid = "Geld"', 'bid = "Brief"').replace('ask = "Brief"', 'ask = "Geld"')
    assert "swapped" in Parsed(OWN, mapping=swapped).error


def test_known_files_beside_a_mapped_one_ignore_its_settings():
    result = Parsed(samples.datashop_eod(QUOTES), mapping=MAPPING)
    assert result.prices == PRICES and "mapping does not fit" in result.note


def test_columns_by_number_need_no_header():
    mapping = 'kind = "chain"\n[columns]\nstrike = 1\ncall_bid = 2\ncall_ask = 3\nput_bid = 4\nput_ask = 5'
    flags = {"trade_date": str(DAY), "underlying": "SPX", "expiry": "2021-04-17", "mapping": mapping}
    result = Parsed("3900\t60.5\t61\t0\t0.1\n", **flags)
    contract = (DAY, "SPX", "SPX", date(2021, 4, 16), 3900)
    assert result.prices == [(*contract, "C", 60.5, 61), (*contract, "P", 0, 0.1)]


def test_mapped_futures_and_series():
    text = "Tag,Ende,Kurs\n2021-03-16,2021-04-21,22.5\n"
    futures = 'kind = "futures"\n[columns]\ntrade_date = "Tag"\nexpiry_date = "Ende"\nsettle = "Kurs"'
    assert Parsed(text, mapping=futures).futures.select("expiry_date", "settle").rows() == [
        (date(2021, 4, 21), 22.5)
    ]
    series = 'kind = "series"\n[columns]\ntrade_date = "Tag"\n[values]\nvxv = "Kurs"'
    assert Parsed(text, mapping=series).values == [("VIX3M", DAY, 22.5)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"trade_date": "16/03/2021"}, "--trade-date"),
        ({"expiry": "9999-01-01"}, "--expiry"),
        ({"underlying": "RUT"}, "--underlying"),
        ({"series": "?"}, "--series"),
        ({"date_order": "ydm"}, "--date-order"),
        ({"decimal_mark": ";"}, "--decimal-mark"),
        ({"strike_scale": 0.0}, "--strike-scale"),
        ({"encoding": "rot13"}, "--encoding"),
        ({"time_zone": "../Mars"}, "--time-zone"),
        ({"mapping": "kind ="}, "not valid TOML"),
        ({"mapping": ""}, "needs kind"),
        ({"mapping": MAPPING.replace("strike =", "strikes =")}, "Did you mean strike"),
        ({"mapping": MAPPING.replace('ask = "Brief"', "")}, "needs ask"),
        ({"mapping": MAPPING.replace("Brief", "Geld")}, "two fields"),
        ({"mapping": MAPPING.replace("= 100", '= "x"')}, "in the mapping"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        check_options(ReadOptions(**options))


ROUND_TRIPS = {f"spx {shape}": CHAINS[shape] for shape in ("tradier", "schwab", "thetadata", "merged yahoo")}
ROUND_TRIPS |= {name: content for name, (content, _) in (FUTURES | SERIES).items() if "yields" not in name}


@pytest.mark.parametrize("name", ROUND_TRIPS)
def test_a_drafted_mapping_reads_the_same(name):
    guessed = Parsed(ROUND_TRIPS[name], name)
    part = guessed.parts[0]
    mapped = Parsed(
        ROUND_TRIPS[name], name, mapping=drafted_mapping(part.kind, part.layout, part.columns, {})
    )
    assert (mapped.error, mapped.layout) == (None, f"mapped_{part.kind}")
    assert (mapped.prices, mapped.values) == (guessed.prices, guessed.values)
    assert mapped.futures.equals(guessed.futures)
