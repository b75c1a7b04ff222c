import random
from datetime import date

import polars as pl
import pytest

from analytics.calendars import options_days
from assets.raw.parse import Job, parse_files
from assets.raw.parsed import ReadOptions
from tests.assets.raw.samples import Parsed, futures, table

DAYS = options_days(date(2020, 11, 2), date(2021, 4, 21))


def damaged(rng):
    first = rng.randrange(100)
    label = rng.choice(["J (Apr 2021)", "K (May 2021)", "H (Mar 2021)"])
    header, *lines = futures(
        DAYS[first : first + rng.choice([1, 8, 60])], label, rng.choice([900, 90_000])
    ).splitlines()
    for _ in range(rng.choice([0, 0, 1, 3])):
        cells = rng.choice(lines).split(",")
        cells[rng.choice([0, 1, 6, 9])] = rng.choice(
            ["", "x", "-5", "2021-01-02", "2021-01-18", "33.5", "1,2"]
        )
        lines.insert(rng.randrange(len(lines)), ",".join(cells))
    return "\n".join([header, *lines]) + "\n"


@pytest.mark.parametrize("seed", range(2))
def test_a_files_result_does_not_depend_on_the_others(tmp_path, seed):
    rng = random.Random(seed)
    stated = [
        table("date,expiry,settle", [(day, expiry, 20) for day in DAYS[60:]])
        for expiry in ("2021-03-17", "2021-05-19")
    ]
    texts, jobs = [*(damaged(rng) for _ in range(16)), *stated], []
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.csv").write_text(text)
        (tmp_path / str(number)).mkdir()
        jobs.append(Job(tmp_path / f"{number}.csv", "file.csv", ReadOptions(), tmp_path / str(number)))
    summaries = parse_files(jobs)
    assert {summary.parts[0].error is None for summary in summaries} == {True, False}
    for text, job, summary in zip(texts, jobs, summaries, strict=True):
        alone = Parsed(text)
        assert summary == alone.summary
        assert {path.stem: pl.read_parquet(path).rows() for path in job.out_dir.iterdir()} == {
            name: frame.rows() for name, frame in alone.files.items()
        }


def test_a_settlement_of_a_holiday_is_set_aside():
    result = Parsed(table("date,symbol,settle", [(f"2024-07-0{day}", "VXN24", 14) for day in (3, 4, 5)]))
    assert result.reasons == {3: "the futures market was shut that day"}
