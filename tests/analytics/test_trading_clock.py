import numpy as np
import pytest

from analytics.surface.trading_clock import YEAR, Spans


def span(start, end):
    return Spans.between(*(np.array([time], "datetime64[us]") for time in (start, end)))


@pytest.mark.parametrize(
    ("start", "end", "counts"),
    [
        ("2024-05-07T09:30", "2024-05-07T16:00", (1, 0, 0)),
        ("2024-05-07T16:00", "2024-05-08T09:30", (0, 1, 0)),
        ("2024-05-24T16:00", "2024-05-28T12:45", (0.5, 1, 3)),  # Memorial Day
        ("2024-05-22T09:30", "2024-06-21T09:30", (20, 20, 10)),  # and Juneteenth
    ],
)
def test_counts_by_hand(start, end, counts):
    found = span(start, end)
    assert np.ravel([found.sessions, found.nights, found.closed_days]) == pytest.approx(counts)


def test_other_weights_leave_a_year_as_long():
    year = span("2022-03-01T16:00", "2023-03-01T16:00")
    assert year.days == pytest.approx([YEAR], abs=1)
    assert np.abs(year.shifts).max() < 2
