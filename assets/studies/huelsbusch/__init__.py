"""Hülsbusch and Kraftschik (2017)."""

from assets.studies.huelsbusch._panel import HuelsbuschOptions
from assets.studies.huelsbusch.claims import STUDY
from assets.studies.huelsbusch.examples import EXAMPLES

MODEL = STUDY.model
STUDIES = (STUDY, EXAMPLES)
MODELS = (MODEL, EXAMPLES.model)

__all__ = ["MODEL", "MODELS", "STUDIES", "STUDY", "HuelsbuschOptions"]
