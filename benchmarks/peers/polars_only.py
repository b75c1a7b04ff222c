"""Parses a folder of chain files and writes one Parquet file, as one streaming query."""

import sys
import tempfile
from pathlib import Path

import polars as pl

with tempfile.TemporaryDirectory() as folder:
    target = Path(folder, "quotes.parquet")
    pl.scan_csv(f"{sys.argv[1]}/*.csv").sink_parquet(target)
    rows, asks = pl.scan_parquet(target).select(pl.len(), pl.col("ask").sum()).collect().row(0)
print(f"{rows},{round(asks)}")
