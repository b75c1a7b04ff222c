"""vixhouse data-docs"""

import argparse

from assets.errors import UserError

HELP = "Build Great Expectations' Data Docs: a site of every check and its latest result."
ONLY_READS = True


def configure(parser: argparse.ArgumentParser) -> None:
    pass


def run(args: argparse.Namespace) -> int:
    from expectations.project import build_data_docs

    project = args.home.great_expectations
    if not project.exists():
        raise UserError(f"no checks are saved in {args.home.path}. Run vixhouse build, or give --home.")
    print(f"Wrote {build_data_docs(project)}")
    print("A browser that opens these pages fetches their styles and scripts from the web.")
    return 0
