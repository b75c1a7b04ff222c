"""vixhouse snapshot"""

import argparse
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from assets.connection import SIMULATED_NOTICE, connect, out_of_date
from assets.errors import UsageError, UserError
from assets.home import Home
from assets.remedies import command

if TYPE_CHECKING:
    from orchestration.snapshots.manifest import Manifest

HELP = "Keep the published tables under a name, for good. Or list, compare, pack, restore or drop snapshots."
ONLY_READS = True

#: For each action, the fewest and the most names that it takes.
_NAMES = {"list": (0, 0), "drop": (1, 1), "compare": (1, 2), "pack": (1, 1), "restore": (0, 1)}
_PUBLISHERS_DATA = "It holds the publishers' data. Their terms decide whom you may give it to."
_MOST_CAUSES = 40


class _Writes(argparse.Action):
    """A pack goes to the real home, even while there is only the demo's."""

    def __call__(self, parser: object, args: argparse.Namespace, value: object, flag: object = None) -> None:
        args.restore, args.only_reads = value, False


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", metavar="NAME", help="any text, such as submitted")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="list the snapshots, as does giving no name")
    action.add_argument("--drop", action="store_true", help="delete the snapshot")
    action.add_argument(
        "--compare",
        action="store_true",
        help="say how two snapshots differ and why, or one from what is published now",
    )
    action.add_argument(
        "--pack",
        type=Path,
        metavar="FILE",
        help=f"write it and its sources to a zip file. {_PUBLISHERS_DATA}",
    )
    action.add_argument(
        "--restore",
        type=Path,
        action=_Writes,
        metavar="FILE",
        help="add the snapshot in a pack, under its own name or NAME",
    )
    parser.add_argument(
        "--output", "-o", type=Path, metavar="DIR", help="with --compare: write the rows that differ, as CSV"
    )


def run(args: argparse.Namespace) -> int:
    home, names = args.home, args.names
    action = next((name for name in _NAMES if getattr(args, name)), "take" if names else "list")
    if action == "take" and names[0] in _NAMES:
        raise UsageError(f"did you mean --{names[0]}? To take a snapshot, give it another name.")
    fewest, most = _NAMES.get(action, (1, 1))
    if not fewest <= len(names) <= most:
        wanted = f"{fewest} or {most}" if fewest < most else most
        raise UsageError(f"to {action}, give {wanted} names, not {len(names)}. Quote a name that has spaces.")
    if args.output and action != "compare":
        raise UsageError("--output goes with --compare")
    if action == "list":
        _list(home)
    elif action == "take":
        _take(home, names[0])
    elif action == "compare":
        _compare(home, names, args.output)
    elif action == "restore":
        _restore(home, args.restore.expanduser(), next(iter(names), None))
    elif action == "pack":
        from orchestration.snapshots.packs import write_pack

        manifest = write_pack(home, names[0], args.pack.expanduser())
        print(f"Wrote {args.pack}, with the snapshot {_described(manifest)}.")
        print(SIMULATED_NOTICE if manifest.is_simulated else _PUBLISHERS_DATA)
    else:
        from orchestration.snapshots.taking import drop_snapshot

        drop_snapshot(home, names[0])
        print(f"Dropped the snapshot {names[0]!r}.")
    return 0


def _described(manifest: "Manifest") -> str:
    count = len(manifest.sources)
    return f"{manifest.name!r} (fingerprint {manifest.fingerprint}, {count:,} source{'s' * (count != 1)})"


def _how_to_read(home: Home, manifest: "Manifest") -> str:
    query = command("sql", "from meta.loads", f"--snapshot={manifest.name}", "--home", home.path)
    return f"--snapshot reads it, as in: {query}" + f"\n{SIMULATED_NOTICE}" * manifest.is_simulated


def _take(home: Home, name: str) -> None:
    from orchestration.snapshots.taking import take_snapshot

    manifest = take_snapshot(home, name)
    with connect(home.at_snapshot(name)) as db:
        for warning in out_of_date(db):
            print(f"Warning: {warning}", file=sys.stderr)
    print(f"Took the snapshot {_described(manifest)}.\n{_how_to_read(home, manifest)}")


def _list(home: Home) -> None:
    from tabulate import tabulate

    from orchestration.snapshots.manifest import read_manifest, snapshot_folders

    rows = []
    for folder in snapshot_folders(home):
        try:
            x = read_manifest(folder)
        except UserError as error:
            print(f"Warning: {error}", file=sys.stderr)
        else:
            data = f"{len(x.sources):,}" + " (simulated)" * x.is_simulated
            rows.append(
                (x.name, x.taken_at[:16].replace("T", " "), x.fingerprint, x.version, data, x.taken_at)
            )
    table = [row[:-1] for row in sorted(rows, key=lambda row: row[-1])]
    headings = ("name", "taken (UTC)", "fingerprint", "vixhouse", "sources")
    print(tabulate(table, headings, disable_numparse=True) if rows else f"{home.path} has no snapshots.")


def _compare(home: Home, names: list[str], output: Path | None) -> None:
    from orchestration.snapshots.comparing import Side, differing_causes, differing_tables
    from orchestration.snapshots.manifest import open_snapshot

    old, new, *_ = [*(Side(name, open_snapshot(home, name)) for name in names), Side("the home", home)]
    tables, causes = list(differing_tables(old, new, output)), list(differing_causes(old, new))
    more = [f"and {len(causes) - _MOST_CAUSES:,} more"] * (len(causes) > _MOST_CAUSES)
    _section("Tables that differ:", tables, "No table differs.")
    _section("Made differently:", causes[:_MOST_CAUSES] + more, "Both were made from the same.")
    if tables:
        print(f"The rows are in {output}." if output else "--output DIR writes the rows that differ.")


def _section(heading: str, lines: Iterable[str], otherwise: str) -> None:
    indented = [f"  {line}" for line in lines]
    print("\n".join([heading, *indented]) if indented else otherwise)


def _restore(home: Home, file: Path, name: str | None) -> None:
    from orchestration.engine.publishing.receipt import settings_behind_tables
    from orchestration.snapshots.manifest import UNREVIEWED
    from orchestration.snapshots.packs import restore_pack

    manifest, is_the_home = restore_pack(home, file, name)
    print(f"Restored the snapshot {_described(manifest)}.\n{_how_to_read(home, manifest)}")
    if is_the_home:
        print(f"{home.path} was empty, so it now has these tables and sources as its own too.")
        if settings_behind_tables(home) != settings_behind_tables(theirs := home.at_snapshot(manifest.name)):
            print(
                f"Warning: {home.settings_file} was kept, and a build with it may give other numbers. "
                f"The author's settings are in {theirs.settings_file}.",
                file=sys.stderr,
            )
    if any(path.startswith(UNREVIEWED) for path in manifest.files):
        print(
            f"Its author's models are code, so nothing runs them. Read them in "
            f"{home.at_snapshot(manifest.name).path / UNREVIEWED}. To have builds make their tables, "
            f"copy the folders there into {home.path}."
        )
