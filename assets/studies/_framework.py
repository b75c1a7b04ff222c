"""Users' studies import these names from here too."""

from assets.studies.framework import (
    Exhibit,
    ExhibitWriter,
    Figure,
    Results,
    Sample,
    Study,
    StudyOptions,
    all_studies,
)

__all__ = ["Exhibit", "ExhibitWriter", "Figure", "Results", "Sample", "Study", "StudyOptions", "all_studies"]
