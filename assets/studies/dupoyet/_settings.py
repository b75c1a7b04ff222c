"""The paper's dates, and what users can set."""

from datetime import date
from typing import Literal

from pydantic import Field

from assets.studies.framework import Sample, StudyOptions

ESTIMATION_PERIOD = date(2002, 4, 1), date(2006, 9, 30)
JUMP_TEST_PERIOD = date(2002, 5, 1), date(2006, 9, 30)
PRICING_PERIOD = date(2004, 3, 29), date(2006, 9, 12)


class DupoyetOptions(StudyOptions):
    gmm_steps: int = Field(2, ge=2, le=50, description="Steps of GMM in Table II; more iterate the weights.")
    bar_minutes: int = Field(5, ge=1, le=60, description="Shorter intraday bars are thinned to this length.")
    jump_test_powers: Literal[4, 6] = Field(6, description="Returns in each product of the jump test's Ω.")


def narrowed(sample: Sample, period: tuple[date, date]) -> Sample:
    """The paper runs each part on dates of its own. Other samples are left whole."""
    return sample.within(*period) if sample.name == "paper" else sample
