"""vixhouse new"""

import argparse
import re
import shlex
from pathlib import Path

from assets.errors import UsageError

HELP = "Start a model or a study of your own, from a file that already works."
# Like the commands that read, it goes to the demo's home until there is a real one.
ONLY_READS = True

_TEMPLATES = Path(__file__).resolve().parents[2] / "vixhouse" / "_templates"
#: By kind and flavour. The first of a kind is its default.
_FILES: dict[str, dict[str, tuple[str, ...]]] = {
    "model": {"sql": ("model.sql", "model.yml"), "python": ("model.py",)},
    "study": {"contango": ("contango.py",), "positions": ("positions.py",)},
}
_PLACEHOLDER = "my_own_name"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "kind", choices=_FILES, help="a model makes a table; a study makes results and a page"
    )
    parser.add_argument("name", metavar="NAME", help="its table will be custom.NAME")
    parser.add_argument(
        "--from",
        dest="template",
        choices=[name for templates in _FILES.values() for name in templates],
        help="a model is in sql (default) or python; a study starts from contango (default) or positions",
    )


def run(args: argparse.Namespace) -> int:
    templates, name, home = _FILES[args.kind], args.name.lower(), args.home
    if not re.fullmatch("[a-z][a-z0-9_]*", name):
        raise UsageError(
            f"{args.name!r} is no name for a table. Use letters, digits and _, and start with a letter."
        )
    if args.template and args.template not in templates:
        raise UsageError(f"a {args.kind} starts from {' or '.join(templates)}, not from {args.template}")
    for path in (path for folder in (home.models, home.seeds) for path in folder.rglob("*")):
        if path.is_file() and path.name.lower().partition(".")[0] == name:
            raise UsageError(f"{path} exists already. Choose another name.")
    home.models.mkdir(parents=True, exist_ok=True)
    for file in templates[args.template or next(iter(templates))]:
        text = (_TEMPLATES / file).read_text(encoding="utf-8").replace(_PLACEHOLDER, name)
        target = home.models / f"{name}{Path(file).suffix}"
        target.write_text(text, encoding="utf-8")
        print(f"Wrote {target}")
    print(f"Edit it, and vixhouse build --home {shlex.quote(str(home.path))} makes custom.{name}.")
    return 0
