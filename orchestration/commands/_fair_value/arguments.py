"""Reads single values, and refuses those that are out of range or look like another unit."""

from argparse import ArgumentTypeError

_LONGEST_DAYS = 3660
_HIGHEST = 1000
_HIGHEST_BARE_VOLVOL = 5


def days(text: str) -> float:
    return _within(text, 0, _LONGEST_DAYS, "a number of calendar days")


def level(text: str) -> float:
    return _within(text, 2, _HIGHEST, "a level in index points, such as 22.5,")


def variance(text: str) -> float:
    return _within(text, 0.0004, 4, "a decimal variance, such as 0.04,")


def non_negative(text: str) -> float:
    return _within(text, 0, _HIGHEST, "a number")


def volvol(text: str) -> float:
    if text.endswith("%"):
        return _within(text[:-1], 0, _HIGHEST, "a percentage") / 100
    return _within(text, 0, _HIGHEST_BARE_VOLVOL, "a percentage such as 66%, or a decimal")


def _within(text: str, low: float, high: float, meaning: str) -> float:
    try:
        if low <= float(text) <= high:
            return float(text)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{text[:40]!r} is not {meaning} from {low} to {high}")
