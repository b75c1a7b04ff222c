"""Asensio (2013)."""

from assets.studies.asensio.claims import STUDY
from assets.studies.asensio.examples import EXAMPLES

MODEL = STUDY.model
STUDIES = (STUDY, EXAMPLES)
MODELS = (MODEL, EXAMPLES.model)
