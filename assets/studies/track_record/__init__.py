"""What followed each signal that the product shows. A new signal needs only an entry in `_signals`."""

import polars as pl

from assets.model import Inputs, Model
from assets.studies.track_record.records import TrackRecordOptions, track_records
from assets.studies.track_record.signals import SIGNALS, tables_behind
from assets.studies.track_record.table import TABLE

__all__ = ["MODEL", "TrackRecordOptions"]


def _compute(inputs: Inputs, options: TrackRecordOptions) -> pl.DataFrame:
    return track_records(inputs.tables, options)


MODEL = Model((TABLE,), tables_behind(SIGNALS), _compute, TrackRecordOptions)
