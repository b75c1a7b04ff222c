"""Chooses the format of a member by its content."""

import re
from collections.abc import Iterator
from pathlib import Path

from assets.raw.formats import binary, decoding
from assets.raw.formats.containers import Member, check_workbook_size
from assets.raw.formats.grid import Grid
from assets.raw.formats.json_records import JsonGrid
from assets.raw.formats.refusal import PassedOver, Refusal
from assets.raw.formats.text import TextGrid

_START_BYTES = 4096
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_JSON = re.compile(r'\{\s*["}]|\[\s*([\[\]{"\d]|$)')
_MARKUP = re.compile(r"<(!doctype|!--|\?xml|(html|head|body|title|h1|div|table|script|meta|error)\b)", re.I)
# Older versions start with their number, the order of bytes, and a 1.
_STATA = re.compile(rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\x00")
#: Formats that are not read, by their first bytes.
_UNREAD = {
    rb"Rar!": "rar archives are not read. Unpack it, and load its files.",
    **{
        mark: f"this is {what}, which is not read. Save its table as CSV with names above the columns: {how}"
        for mark, what, how in (
            (
                rb"MATLAB \d\.\d MAT-file",
                "a MATLAB file",
                "writetable(array2table(X, 'VariableNames', {'date', 'VIX'}), 'data.csv'), "
                "with dates as text and not as datenums.",
            ),
            (rb"RD[XAB][23]\n", "an R workspace", "load(FILE); write.csv(as.data.frame(X), 'data.csv')."),
            (rb"X\n\0\0\0[\2\3]", "an R data file", "write.csv(as.data.frame(readRDS(FILE)), 'data.csv')."),
            (rb"\0{12}\xc2\xea\x81\x60", "a SAS data set", "proc export data=X outfile='data.csv' dbms=csv."),
            (rb"\$FL[23]@", "an SPSS file", "File, Export, CSV Data."),
            (rb"\x89HDF\r?\n", "an HDF5 file", "pandas.read_hdf(FILE).to_csv('data.csv')."),
            (
                rb"\x80[\2-\5]",
                "a Python pickle",
                "pandas.read_pickle(FILE).to_csv('data.csv'), if you trust it.",
            ),
            (
                rb"SQLite format 3",
                "an SQLite database",
                "sqlite3 -csv -header FILE 'select * from X' > data.csv",
            ),
        )
    },
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def grids(member: Member, encoding: str | None, scratch: Path) -> Iterator[tuple[str | None, Grid]]:
    """The member's tables, each with its sheet's name if it has one."""
    if member.error:
        raise Refusal(member.error)
    if ticker := member.other_market:
        raise PassedOver(
            f"by its name it holds {ticker} options, and only SPX and VIX are kept. "
            "If the name is wrong, rename the file and pass --underlying."
        )
    start = member.start(_START_BYTES)
    for mark, advice in _UNREAD.items():
        if re.match(mark, start, re.DOTALL):
            raise Refusal(advice)
    if start.startswith(b"PAR1"):
        with member.on_disk(scratch) as path:
            yield None, binary.ParquetGrid(path)
    elif start.startswith(b"ARROW1") or _STATA.match(start):
        with member.on_disk(scratch) as path:
            yield None, binary.arrow_grid(path) if start.startswith(b"ARROW1") else binary.stata_grid(path)
    elif start.startswith(_WORKBOOKS):
        with member.on_disk(scratch) as path:
            check_workbook_size(path.stat().st_size)
            yield from binary.sheets(path)
    else:
        yield None, _text_grid(member, start, encoding)


def _text_grid(member: Member, start: bytes, encoding: str | None) -> Grid:
    text = start.decode(decoding.marked_encoding(start) or encoding or "utf-8", errors="replace").strip()
    if not text and len(start) < _START_BYTES:
        raise Refusal("the file is empty. Download it again.")
    if _MARKUP.match(text):
        raise Refusal(
            "this is an HTML or XML page, such as a server's error page, and no data. Download it again."
        )
    if text.startswith("version https://git-lfs"):
        raise Refusal("this is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.")
    if text.startswith("%PDF") or _CONTROL.search(text[:200]):
        raise Refusal("this is binary data of an unknown kind, not text, a workbook, Parquet or an archive.")
    return JsonGrid(member, encoding) if _JSON.match(text) else TextGrid(member, encoding)
