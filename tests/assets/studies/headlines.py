"""The README's research headlines. Each asserts what its words rest on, so a changed result stops it."""

import textwrap

import polars as pl

_WIDTH = 120


def headlines(tables):
    conclusions = tables["studies.conclusions"]
    texts = (
        _premium(conclusions),
        _ranking(tables["studies.ranking"]),
        _record(tables["studies.track_record"]),
        _claims(conclusions),
        _numbers(tables["studies.replication"]),
    )
    wrap = {"initial_indent": "- ", "subsequent_indent": "  ", "break_on_hyphens": False}
    return "\n".join(textwrap.fill(text, _WIDTH, **wrap) for text in texts)


def _premium(conclusions):
    premium, slope = (
        conclusions.filter(paper="asensio", claim_name=name, sample="since").row(0, named=True)
        for name in ("overpriced", "overshoot")
    )
    assert "against" not in premium["evidence"]
    assert premium["contradicting"] == 0
    assert premium["agreeing"] < premium["specifications"]
    assert slope["verdict"] == "mixed"
    return (
        f"**VIX futures have cost more than the VIX that followed.** Since 2012 the nearest one was "
        f"{premium['estimate']:.2f} points too dear on average. All {premium['specifications']} ways of "
        f"measuring this find a premium, and {premium['agreeing']} find it significant. Asensio's finding "
        "that the VIX moves less than the futures predict is [neither confirmed nor "
        "refuted](docs/papers/asensio.md): a few weeks of 2008 and 2020 decide it."
    )


def _ranking(ranking):
    rows = ranking.filter(
        sample="all",
        exhibit="Ranking",
        variant="no chains, with past futures",
        panel="all maturities",
        column_label="mean absolute error",
    )
    errors, moved = dict(rows["row_label", "estimate"].rows()), "yesterday's future, moved with the"
    assert min(errors, key=errors.get) == f"{moved} indices"
    return (
        "**On the free files, no model prices a future as well as yesterday's price does,** once that is "
        f"moved with the day's indices. It is {errors[f'{moved} indices']:.2f} points off on average, or "
        f"{errors[f'{moved} VIX']:.2f} with the VIX alone. Verma's fair value, which "
        f"uses no futures prices, is {errors['Verma ar1']:.2f} off, and the VIX itself "
        f"{errors['spot VIX']:.2f} ([the ranking](docs/papers/ranking.md))."
    )


def _record(records):
    gaps = records.filter(pl.col("signal").str.contains("^(fair_value|model_free|verdict)|_bound$"))
    assert gaps.height
    assert "earned" not in gaps["verdict"]
    verma = gaps.filter(signal="fair_value_ar1", source="all", side="both", horizon="21 days")
    whole, recent = (verma.filter(period=period).row(0, named=True) for period in ("all", "since 2020"))
    return (
        "**Trading the gap between a future and a model's price has not clearly beaten always selling.** "
        f"Selling above Verma's fair value and buying below it made {_points(whole['profit'])} points a "
        f"trade in 21 days, after costs, and {_points(recent['profit'])} since 2020. Always selling made "
        f"{_points(whole['always_short'])} and {_points(recent['always_short'])}, with heavy losses "
        "in a crash ([track records](docs/track-records.md))."
    )


def _claims(conclusions):
    def tally(rows):
        holds, mixed, fails, waiting = (
            (rows["verdict"] == verdict).sum() for verdict in ("holds", "mixed", "fails", "needs data")
        )
        return f"{holds} hold, {fails} fail, {mixed} are mixed and {waiting} need more data"

    own = conclusions.filter(pl.col("sample") != "since")
    mixed = own.filter(verdict="mixed")["support"]
    weak_for, weak_against, conflicting, thin = (
        (mixed == support).sum() for support in ("weak for", "weak against", "conflicting", "too little data")
    )
    assert weak_for + weak_against + conflicting + thin == len(mixed)
    return (
        f"**Of the five papers' {own.height} [claims](docs/conclusions.md),** {tally(own)} on their own "
        f"samples, as their authors made them. Of the mixed ones, our variants weakly support {weak_for}, "
        f"weakly oppose {weak_against}, conflict on {conflicting} and cannot tell on {thin}. On the years "
        f"since, {tally(conclusions.filter(sample='since'))}."
    )


def _numbers(scores):
    def count(column, *verdicts):
        return scores[column].is_in(verdicts).sum()

    waiting = scores.filter(verdict="needs data")
    assert (waiting["paper"] == "huelsbusch").mean() > 0.9
    return (
        f"Of [{scores.height:,} numbers that the papers print](docs/scoreboard.md), "
        f"{count('verdict', 'reproduced', 'close')} come back or nearly so, and "
        f"{count('verdict', 'differs')} differ; without the readings that we chose because they fit, "
        f"{count('verdict_as_stated', 'reproduced', 'close')} and {count('verdict_as_stated', 'differs')}. "
        "Most of the rest need historical option chains."
    )


def _points(value):
    return f"{value:+.2f}".replace("-", "−")
