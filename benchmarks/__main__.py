"""Runs the comparisons and prints one Markdown table."""

import argparse
import os
import platform
from importlib import import_module

from benchmarks.measure import WORK

# The builds go first: a child's peak memory starts from its parent's, which is small until NumPy is imported.
_GROUPS = (
    "build",
    "sql_model",
    "scaling",
    "cboe_variance",
    "implied_volatility",
    "smiles",
    "term_structure",
    "gmm",
    "backtest",
    "risk",
)

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"any of {', '.join(_GROUPS)} (default: all)")
chosen = parser.parse_args().groups or _GROUPS
if unknown := set(chosen) - set(_GROUPS):
    parser.error(f"no group is named {min(unknown)}")
WORK.mkdir(exist_ok=True)
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
print("| work | against | ours | theirs | ratio | target | met |\n|---|---|---|---|---|---|---|", flush=True)
for group in _GROUPS:
    if group in chosen:
        for comparison in import_module(f"benchmarks.{group}").compare():
            print(comparison.row(), flush=True)
