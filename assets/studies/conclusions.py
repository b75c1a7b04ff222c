"""Whether each paper's own claims stand, on its sample and since (docs/conclusions.md)."""

from assets.studies import asensio, daigler, dupoyet, huelsbusch, verma
from assets.studies.claims.judging import claims_model

MODEL = claims_model([paper.STUDY for paper in (asensio, daigler, dupoyet, huelsbusch, verma)])
CONCLUSIONS, SPECIFICATIONS = MODEL.tables
