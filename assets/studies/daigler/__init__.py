"""Daigler, Dupoyet and Patterson (2014)."""

from assets.studies.daigler.claims import STUDY

MODEL = STUDY.model
