"""The least that a Python program can do to run a query."""

import sys

import duckdb

for row in duckdb.connect(sys.argv[1], read_only=True).execute(sys.argv[2]).fetchall():
    print(*row, sep=",")
