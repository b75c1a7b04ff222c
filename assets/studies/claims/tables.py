"""The two tables in which claims are judged."""

import polars as pl

from assets.schema import Table, count, day, flag, number, text
from assets.studies.claims import rule
from expectations.rules import between, holds, one_of

_PAPER = text("paper", "The first author, in lower-case ASCII; or the name of a study of yours.")
_CLAIM_NAME = text("claim_name", "A short name of the claim, for queries.")
_SAMPLE = text(
    "sample",
    "paper: the paper's own dates; since: after them; all: everything loaded, for a study without dates; "
    "model: needs no market data.",
)
_VERDICT, _SUPPORT = pl.col("verdict").fill_null(""), pl.col("support").fill_null("")

CONCLUSIONS = Table(
    "studies.conclusions",
    "A claim of a paper, judged on one sample as its author made it, and over all our variants.",
    ("paper", "position"),
    (
        _PAPER,
        text("claim", "What the paper concludes, in our words."),
        _SAMPLE,
        text(
            "verdict",
            "By the specifications as stated. holds: two thirds agree, and at most a tenth contradict it; "
            "fails: the same the other way round; mixed: neither; needs data: none ran.",
        ),
        text(
            "evidence",
            "The first figure and the counts of the specifications as stated, or the data that is needed.",
        ),
        count("specifications", "The specifications that had enough data, our variants included."),
        count("agreeing", "Those on the claim's side; significantly so, if the claim is tested."),
        count("contradicting", "Those on the other side; significantly so, if the claim is tested."),
        count("agreeing_by_papers_test", "Those that agree by the paper's own test; NULL if it has none."),
        number("estimate", "The claim's quantity in the first specification.", "as the evidence says"),
        day("sample_start", "The first specification's first day of data."),
        day("sample_end", "Its last day."),
        _CLAIM_NAME,
        count("position", "The row's place in the paper's list, from 0."),
        text(
            "support",
            "By all the specifications. strong for, strong against: they pass the verdict's rule; "
            "conflicting: over a tenth agree and over a tenth contradict it; weak for, weak against: nine "
            "tenths are on that side, or two thirds are and a third significantly; too little data: else.",
        ),
        text("robustness", "The counts of all the specifications, and the choice that divides them."),
        count("stated_specifications", "The specifications as stated: the author's choices, on all days."),
        count("stated_agreeing", "Those of them that agree."),
        count("stated_contradicting", "Those of them that contradict it."),
    ),
    rules=(
        one_of("verdict_is_known", "The verdict is one of the four.", _VERDICT, rule.VERDICTS),
        one_of("support_is_known", "The support is one of the six.", _SUPPORT, rule.SUPPORTS),
        holds(
            "verdict_rests_on_specifications",
            "A claim needs data if, and only if, no specification as stated ran.",
            (_VERDICT == rule.NEEDS_DATA) == (pl.col("stated_specifications") == 0),
        ),
    ),
)
SPECIFICATIONS = Table(
    "studies.specifications",
    "One of the estimates behind a claim's verdict and support.",
    ("paper", "claim_name", "sample", "position"),
    (
        _PAPER,
        _CLAIM_NAME,
        _SAMPLE,
        text("specification", "The choices made, as name: value, with semicolons between."),
        number("estimate", "The claim's quantity.", "as the claim's evidence or the specification says"),
        number(
            "boundary", "The value that the claim says the quantity is above, or below.", "as the estimate"
        ),
        text("outcome", f"Of the claim: {', '.join(rule.OUTCOMES)}. To lean is not to be significant at 5%."),
        number("p_value", "Two-sided, against the boundary. NULL if the claim only describes a size."),
        number("paper_p_value", "The same by the paper's own test; NULL if it has none."),
        count("n_obs", "Observations used."),
        day("sample_start", "The first day of data used."),
        day("sample_end", "The last day of data used."),
        count("position", "The specification's place in the claim's list, from 0."),
        flag("is_as_stated", "True if it counts towards the verdict; false for a variant."),
    ),
    rules=(between("p_value_is_a_probability", "A p-value is from 0 to 1.", pl.col("p_value"), 0, 1),),
)
