"""vixhouse build"""

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assets.errors import UsageError
from assets.home import Home
from orchestration.commands._arguments import iso_date

if TYPE_CHECKING:
    from orchestration.engine.store.incoming import IncomingFile

HELP = "Load files and folders, rebuild what they change, check, and publish."

_READ_FLAGS: dict[str, dict[str, Any]] = {
    "trade_date": {"metavar": "DAY", "help": "the day of a chain that names none"},
    "underlying": {"metavar": "NAME", "help": "SPX or VIX, for a chain that names none"},
    "series": {"metavar": "NAME", "help": "the name of a series, such as VIX3M"},
    "expiry": {"metavar": "DAY", "help": "the final settlement of a futures file's contract"},
    "date_order": {"choices": ("dmy", "mdy"), "help": "how to read 01/02/2024"},
    "decimal_mark": {"metavar": "MARK", "help": "'.' or ','"},
    "strike_scale": {"type": float, "metavar": "N", "help": "strikes are written times N"},
    "encoding": {"metavar": "NAME", "help": "the text encoding, such as cp1252"},
    "time_zone": {"metavar": "ZONE", "help": "of times without one (default: America/New_York)"},
    "shift_days": {
        "type": int,
        "metavar": "N",
        "help": "1 or -1, for daily prices dated a day early or late",
    },
    "mapping": {"metavar": "FILE", "help": "a TOML file that maps the columns of an unknown layout"},
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="*",
        metavar="PATH",
        help="files and folders; the home's inbox and downloads always load",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="show how each file would be read; change nothing"
    )
    parser.add_argument(
        "--write-mapping",
        type=Path,
        metavar="FILE",
        help="a dry run that also writes a --mapping file to edit",
    )
    again = parser.add_argument_group("compute a range of dates again")
    again.add_argument("--from", dest="first", type=iso_date, metavar="DAY", help="its first day")
    again.add_argument("--to", dest="last", type=iso_date, metavar="DAY", help="its last day")
    reading = parser.add_argument_group(
        "what a file cannot say (kept with the file, for each PATH of this call)"
    )
    for name, settings in _READ_FLAGS.items():
        reading.add_argument(f"--{name.replace('_', '-')}", **settings)


def run(args: argparse.Namespace) -> int:
    from orchestration.engine.building.date_range import redo_range

    files, read_options = checked_request(
        args.home, args.paths, {name: getattr(args, name) for name in _READ_FLAGS}
    )
    if args.dry_run or args.write_mapping:
        from orchestration.commands._dry_run import dry_run

        return dry_run(args.home, files, read_options, args.write_mapping)
    from orchestration.building import build_and_tell

    return build_and_tell(args.home, args.paths, read_options, redo_range(args.first, args.last))


def checked_request(
    home: Home, paths: Sequence[str], flags: Mapping[str, Any]
) -> tuple[list["IncomingFile"], dict[str, Any]]:
    """The files that the paths name, and the options to read them with."""
    from orchestration.engine.store.incoming import find_files
    from orchestration.engine.store.intake import checked_read_options

    read_options = checked_read_options({**flags, **_mapping(flags.get("mapping"))})
    if read_options and not paths:
        raise UsageError("these flags describe files, so name the files too")
    files = find_files(paths, home)
    if paths and not files:
        raise UsageError(f"there are no data files in {', '.join(paths)}")
    return files, read_options


def _mapping(file: str | None) -> dict[str, str]:
    try:
        return {"mapping": Path(file).read_text(encoding="utf-8-sig")} if file else {}
    except (OSError, UnicodeDecodeError) as error:
        raise UsageError(f"--mapping {file}: {getattr(error, 'strerror', 'it is not UTF-8 text')}") from None
