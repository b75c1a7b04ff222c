import bz2
import gzip
import io
import json
import lzma
import random
import tarfile
import tempfile
import threading
import zipfile
from pathlib import Path

import polars as pl
import py7zr
import pytest
import xlsxwriter

from assets.raw.formats import containers, refusal
from tests.assets.raw import samples
from tests.assets.raw.samples import DAY, Parsed, chain

TEXT = samples.datashop_eod(chain()).encode()
FRAME = pl.read_csv(TEXT, try_parse_dates=True)
PRICES = sorted(quote.prices for quote in chain())
QUICK_LZMA = [{"id": py7zr.FILTER_LZMA2, "preset": 0}]


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def seven_zipped(members, **options):
    out = io.BytesIO()
    with py7zr.SevenZipFile(out, "w", filters=options.pop("filters", QUICK_LZMA), **options) as archive:
        for name, data in members.items():
            archive.writestr(data, name)
    return out.getvalue()


def tarred(members):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            if isinstance(data, bytes):
                entry.size = len(data)
            else:
                entry.type, entry.linkname = tarfile.SYMTYPE, str(data)
            archive.addfile(entry, io.BytesIO(data) if entry.size else None)
    return out.getvalue()


def written(write):
    out = io.BytesIO()
    write(out)
    return out.getvalue()


def workbook(sheets):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yy", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return out.getvalue()


def as_json(value):
    return json.dumps(value, default=str).encode()


CONTAINERS = {
    "gzip": lambda: gzip.compress(TEXT),
    "bzip2": lambda: bz2.compress(TEXT),
    "xz": lambda: lzma.compress(TEXT),
    "zip": lambda: zipped(
        {"__MACOSX/._a.csv": b"\0\5", "x/.DS_Store": b"\0", "README.txt": b"hi", "x/a.csv": TEXT}
    ),
    "nested": lambda: gzip.compress(zipped({"a.zip": zipped({"a.gz": gzip.compress(TEXT)})})),
    "zstd": lambda: containers.zstd.compress(TEXT[:100]) + containers.zstd.compress(TEXT[100:]),
    "7z": lambda: seven_zipped({"README.txt": b"hi", "x/.DS_Store": b"", "x/a.csv": TEXT}),
    "7z in 7z": lambda: seven_zipped({"a.7z": seven_zipped({"a.gz": gzip.compress(TEXT)})}),
    "tar.gz": lambda: gzip.compress(tarred({"./._a.csv": b"\0\5", "./a.csv": TEXT})),
    "tar.zst": lambda: containers.zstd.compress(tarred({"a": written(FRAME.write_parquet)})),
    "parquet": lambda: written(FRAME.write_parquet),
    "float32 parquet": lambda: written(FRAME.cast({pl.Float64: pl.Float32}).write_parquet),
    "zipped parquet": lambda: zipped({"a": written(FRAME.write_parquet)}),
    "xlsx": lambda: workbook({"empty": [], "quotes": [["Title"], [], FRAME.columns, *FRAME.rows()]}),
    "zipped xlsx": lambda: zipped({"a.xlsx": workbook({"quotes": [FRAME.columns, *FRAME.rows()]})}),
    "json records": lambda: written(FRAME.write_json),
    "json lines": lambda: written(FRAME.write_ndjson),
    "json columns": lambda: as_json(FRAME.to_dict(as_series=False)),
    "json split": lambda: as_json({"columns": FRAME.columns, "data": FRAME.rows()}),
    "json by pandas": lambda: as_json({column.name: dict(enumerate(column)) for column in FRAME}),
    "json document": lambda: as_json({"status": "ok", "result": {"rows": FRAME.to_dicts()}}),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_every_container_gives_the_same_quotes(kind):
    result = Parsed(CONTAINERS[kind]())
    assert (len(result.parts), result.error, result.prices) == (1, None, PRICES)


@pytest.mark.parametrize("kind", [kind for kind in CONTAINERS if kind != "json lines"])
def test_a_cut_off_container_is_refused(kind):
    data = CONTAINERS[kind]()
    assert "cut off" in Parsed(data[: len(data) * 3 // 4]).error


def test_json_records_are_streamed(monkeypatch):
    monkeypatch.setattr(containers, "_BLOCK_BYTES", 100)
    assert Parsed(written(FRAME.write_json)).prices == PRICES


def test_a_bad_member_leaves_the_others_and_names_stay_labels(tmp_path):
    outside = tmp_path / "escaped.csv"
    series = "Date,Close\n2021-03-16,20.5\n"
    result = Parsed(zipped({f"../../..{outside}": TEXT, "a/VIX.csv": series, "b.csv": "", "c.csv": TEXT}))
    assert [bool(part.error) for part in result.parts] == [False, False, True, False]
    assert [part.name for part in result.parts[1:]] == ["a/VIX.csv", "b.csv", "c.csv"]
    assert result.quotes["part"].unique().sort().to_list() == [0, 3]
    assert result.values == [("VIX", DAY, 20.5)]
    assert not outside.exists()


def test_sheets_are_parts_and_name_their_series():
    rows = [["Date", "Close"], [DAY, 20.5]]
    result = Parsed(workbook({"README": [["Made up"]], "VVIX": rows, "Sheet2": rows}), "VIX.xlsx")
    assert [part.name for part in result.parts] == ["VVIX", "Sheet2"]
    assert result.values == [("VVIX", DAY, 20.5), ("VIX", DAY, 20.5)]


def test_a_workbook_that_swapped_day_and_month_is_refused():
    rows = [["Date", "VIX"], [DAY.replace(month=12, day=3), 20.5], ["03/15/2021", 21.5]]
    assert "swapped" in Parsed(workbook({"a": rows})).error


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n \n", "empty"),
        (b",,\n,,\n", "empty"),
        (TEXT.splitlines()[0], "no rows"),
        (b"\n<!DOCTYPE html><html>403</html>", "HTML"),
        (b'<?xml version="1.0"?><Error>AccessDenied</Error>', "error page"),
        (bytes(range(256)), "binary"),
        (b"7z\xbc\xaf\x27\x1c", "cut off"),
        (b"Rar!\x1a\x07", "Unpack"),
        (b"version https://git-lfs.github.com/spec/v1\n", "LFS"),
        (TEXT + bytes(500), "zero bytes"),
        (zipped({}), "no data"),
        (b"[1, 2]", "no list of records"),
        (b"[" * 100_000, "nested"),
        (b'{"a":' * 40 + b"1" + b"}" * 40, "nested"),
        (b"a" * (3 << 20), "longer than"),
        (TEXT + b"a" * (2 << 20) + b"\n", "line 26 is longer"),
        (b"a," * 3000 + b"\n", "columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_table_is_refused_with_the_cause(data, cause):
    assert cause in Parsed(data).error


def test_archive_limits(monkeypatch):
    deep = TEXT
    for _ in range(6):
        deep = gzip.compress(deep)
    assert "nested" in Parsed(deep).error
    monkeypatch.setattr(refusal, "FREE_EXPANSION_BYTES", 10_000)
    swollen = TEXT + b"\n" * 2_000_000
    assert "expands" in Parsed(gzip.compress(swollen)).error
    assert "expands" in Parsed(zipped({"a.csv": swollen})).error
    assert "expands" in Parsed(containers.zstd.compress(swollen)).error
    assert "expands" in Parsed(seven_zipped({"a.csv": swollen})).error
    assert "expands" in Parsed(gzip.compress(tarred({"a.csv": swollen}))).error
    monkeypatch.setattr(refusal, "MAX_ARCHIVE_MEMBERS", 2)
    for pack in (zipped, seven_zipped, tarred):
        assert "members" in Parsed(pack(dict.fromkeys("abc", TEXT))).error


@pytest.mark.parametrize("pack", [seven_zipped, tarred])
def test_each_member_of_a_solid_archive_keeps_its_own_name(pack):
    def closes(value):
        return f"Date,Close\n{DAY},{value}\n".encode()

    threads = threading.active_count()
    members = {"VVIX.csv": closes(90), "empty.csv": b"", "notes.pdf": b"%PDF", "é/VIX.csv": closes(20)}
    result = Parsed(pack(members))
    assert [(part.name, bool(part.error)) for part in result.parts] == [
        *(("VVIX.csv", False), ("empty.csv", True), ("é/VIX.csv", False))
    ]
    assert result.values == [("VVIX", DAY, 90), ("VIX", DAY, 20)]
    assert threading.active_count() <= threads


def test_a_tar_follows_no_link_and_writes_no_path(tmp_path):
    (tmp_path / "mine.csv").write_bytes(TEXT)
    result = Parsed(tarred({"link.csv": tmp_path / "mine.csv", str(tmp_path / "escaped.csv"): TEXT}))
    assert "a link" in result.error and result.prices == PRICES
    assert not (tmp_path / "escaped.csv").exists()


def test_a_tar_cut_between_two_members_is_not_taken_as_whole():
    whole = tarred({"a.csv": TEXT, "b.csv": TEXT})
    assert "cut off" in Parsed(whole[: whole.index(b"b.csv")]).error


def test_an_encrypted_7z_says_so():
    assert "password" in Parsed(seven_zipped({"a.csv": TEXT}, filters=None, password="x")).error


def test_a_changed_byte_in_a_7z_never_changes_a_quote():
    whole = seven_zipped({"a.csv": TEXT}, filters=[{"id": py7zr.FILTER_COPY}])
    for place in random.Random(1).sample(range(len(whole)), 25):
        result = Parsed(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        assert result.prices == ([] if result.error else PRICES)


def test_a_vendors_other_underlyings_are_passed_over():
    text = samples.optionsdx(chain(underlyings=["SPX"])).encode()
    result = Parsed(seven_zipped({"spy_eod_202103.txt": text, "spx_eod_202103.txt": text}), "spx_eod.7z")
    assert [part.is_passed_over for part in result.parts] == [True, False]
    assert result.quotes["part"].unique().to_list() == [1]


@pytest.mark.parametrize("strays", [1, 11])
def test_stray_cells_far_out_on_a_sheet_are_named(strays):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date", "Factor"])
        sheet.write_row(1, 0, [str(DAY), 1.1])
        sheet.write_column(1_048_576 - strays, 16_383, ["x"] * strays)
    result = Parsed(out.getvalue())
    assert result.values == ([("FACTOR", DAY, 1.1)] if strays == 1 else [])
    assert "XFD1048576" in (result.note or result.error)


def test_an_empty_member_among_several_blocks_shifts_no_names():
    path = Path(__file__).with_name("empty_last.7z")
    with py7zr.SevenZipFile(path) as archive, tempfile.TemporaryDirectory() as folder:
        archive.extractall(folder)
        unpacked = [value for file in sorted(Path(folder).glob("*.csv")) for value in Parsed(file).values]
    assert sorted(Parsed(path).values) == sorted(unpacked) and len({value[0] for value in unpacked}) == 3


def test_tar_archives_that_were_joined_are_both_read():
    joined = b"".join(
        gzip.compress(tarred({f"{name}.csv": b"Date,Close\n2021-03-16,20\n"})) for name in ("VIX", "VIX3M")
    )
    assert Parsed(joined, "cat.tar.gz").values == [("VIX", DAY, 20), ("VIX3M", DAY, 20)]


@pytest.mark.parametrize("ending", containers.PACKED_ENDINGS)
def test_no_ending_hides_a_series_name(ending):
    content = containers.zstd.compress(b"Date,Close\n2021-03-16,20\n")
    assert Parsed(content, f"VIX_History.csv.{ending}").values == [("VIX", DAY, 20)]
