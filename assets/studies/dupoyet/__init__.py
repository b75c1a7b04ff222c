"""Dupoyet, Daigler and Chen (2011)."""

from assets.studies.dupoyet.claims import STUDY

MODEL = STUDY.model
