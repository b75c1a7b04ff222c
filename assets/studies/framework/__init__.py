"""What the studies share: samples, the two tidy tables, and the step from a Study to a Model.

A study module defines `STUDY = Study(...)` and `MODEL = STUDY.model`. Its `run(inputs, options, results)` is
called once for each sample. It writes cells and figure points through `results`, inside
`with results.exhibit(name, needs=...)` blocks, so that a sample that is too short leaves a stated reason.

The numbers that a paper prints are in ../<paper>/printed.csv, which only the scoreboard reads:

    exhibit,variant,panel,row,column,field,published,published_std_error,cause,reading,doubt

The first five columns name a cell of the sample `paper` (or `model`); `field` is a column of it: estimate,
std_error, t_stat, p_value, n_obs or r_squared. `published` keeps the printed digits, in the unit of the cell.
`published_std_error` is the printed error of an estimate, if any. `cause` explains a known difference.
An inequality starts with < or >. The last two columns may be left out. `reading` names a variant that was
found by comparing with the printed numbers, which is then scored beside `variant`; if it names `variant`
itself, the paper states too little for any other. `doubt` says why the number's labels cannot be trusted.
For a cell that was not computed, a row that gives the reason stands in for it; its empty labels match any.
"""

from assets.studies.framework.discovery import all_studies
from assets.studies.framework.results import ExhibitWriter, Results
from assets.studies.framework.samples import Sample, StudyOptions
from assets.studies.framework.study import Exhibit, Figure, Study

__all__ = ["Exhibit", "ExhibitWriter", "Figure", "Results", "Sample", "Study", "StudyOptions", "all_studies"]
