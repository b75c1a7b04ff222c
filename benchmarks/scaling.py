"""5 million quotes against 50 million."""

from collections.abc import Iterator

from benchmarks.build import warm_up
from benchmarks.markets import fresh, place_market
from benchmarks.measure import VIXHOUSE, Comparison, run_command


def compare() -> Iterator[Comparison]:
    warm_up()
    large, small = (
        run_command(VIXHOUSE, "build", "--home", fresh("home"), place_market(fresh("files"), days))
        for days in (2500, 250)
    )
    yield Comparison("build of 50 million quotes", "5 million", large.seconds, small.seconds, "s", 10)
    yield Comparison("the same, peak memory", "5 million", large.gigabytes, small.gigabytes, "GB", 1.5)
