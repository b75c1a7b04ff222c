"""Verma (2004)."""

from assets.studies.verma.claims import STUDY
from assets.studies.verma.examples import EXAMPLES

MODEL = STUDY.model
STUDIES = (STUDY, EXAMPLES)
MODELS = (MODEL, EXAMPLES.model)
