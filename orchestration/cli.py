"""The vixhouse command.

Each public module of orchestration.commands is a command, with HELP, configure(parser) and run(args). One
that sets ONLY_READS looks at the demo's home until there is a real one; TAKES_SNAPSHOT adds --snapshot.
"""

import argparse
import errno
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from assets.errors import DEBUG_VARIABLE, UsageError, UserError
from assets.home import DEFAULT_DEMO_HOME, DEFAULT_HOME, HOME_VARIABLE, Home
from assets.remedies import at_home
from assets.version import __version__
from orchestration import commands
from orchestration.call_stack import with_room
from orchestration.engine.workers import allow_processes

_EPILOG = """\
start with:  vixhouse demo
exit status: 0 all well; 1 nothing published; 2 wrong call; 3 published, but a file was refused,
             new data was held back, or a study or a model of yours failed
"""


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        allow_processes()
        # Our matrices are small, and OpenBLAS's idle threads would spin on the cores that the models need.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    args = _parser(arguments).parse_args(arguments)
    try:
        args.home = _home(args)
        return with_room(args.run, args)
    except BrokenPipeError:
        # The reader, such as head, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt:
        print("vixhouse: interrupted. Run it again to finish.", file=sys.stderr)
        return 130
    except Exception as error:
        if os.environ.get(DEBUG_VARIABLE):
            raise
        message = _message(error)
        if isinstance(args.home, Home):
            message = at_home(message, args.home.path)
        print(f"vixhouse: {message}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vixhouse",
        description="A DuckDB warehouse for VIX futures research.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    home_help = (
        f"the warehouse's folder (default: ${HOME_VARIABLE}, else ./{DEFAULT_HOME}; "
        f"for the demo, ./{DEFAULT_DEMO_HOME})"
    )
    parser.add_argument("--home", metavar="DIR", help=home_help)
    parser.add_argument("--version", action="version", version=f"vixhouse {__version__}")
    names = [
        module.name.replace("_", "-")
        for module in pkgutil.iter_modules(commands.__path__)
        if not module.name.startswith("_")
    ]
    group = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    # Only the command that was asked for is imported, which keeps `vixhouse sql` quick.
    for name in [arguments[0]] if arguments and arguments[0] in names else names:
        module = import_module(f"orchestration.commands.{name.replace('-', '_')}")
        command = group.add_parser(name, help=module.HELP, description=module.HELP)
        module.configure(command)
        command.add_argument("--home", metavar="DIR", default=argparse.SUPPRESS, help=home_help)
        if getattr(module, "TAKES_SNAPSHOT", False):
            command.add_argument(
                "--snapshot", metavar="NAME", help="read this snapshot, not the newest tables"
            )
        command.set_defaults(run=module.run, only_reads=getattr(module, "ONLY_READS", False))
    return parser


def _home(args: argparse.Namespace) -> Home:
    if args.home:
        home = Home.at(args.home)
    elif args.only_reads:
        home = Home.for_reading()
    else:
        home = Home.from_environment(DEFAULT_DEMO_HOME if args.command == "demo" else DEFAULT_HOME)
    if home.path.exists() and not home.path.is_dir():
        raise UsageError(f"the home {home.path} is not a folder")
    if getattr(args, "snapshot", None) is not None:
        from orchestration.snapshots.manifest import open_snapshot

        return open_snapshot(home, args.snapshot)
    return home


def _message(error: BaseException) -> str:
    if isinstance(error, UserError):
        return str(error)
    if _is_disk_full(error):
        return (
            "the disk is full. Nothing was lost, and the last good file stays. Free some space and run again."
        )
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    first_line = next(iter(str(error).splitlines()), "")
    return f"unexpected {type(error).__name__}: {first_line}\nSet {DEBUG_VARIABLE}=1 to see the traceback."


def _is_disk_full(error: BaseException) -> bool:
    """Polars, DuckDB and SQLite each wrap the system's error in their own."""
    signs = (os.strerror(errno.ENOSPC), os.strerror(errno.EDQUOT), "disk is full")
    cause = error.__cause__ or error.__context__
    return any(sign in str(error) for sign in signs) or (cause is not None and _is_disk_full(cause))
