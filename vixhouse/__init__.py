"""A warehouse of VIX futures and options, from Python.

house = vixhouse.open("vixhouse-home")
house.curve("2020-03-16")
"""

from vixhouse import _namesakes  # noqa: F401

# isort: split
from assets.errors import UsageError, UserError
from vixhouse._house import BuildResult, House, OutOfDateWarning, SimulatedDataWarning, open
from vixhouse._study import StudyResult

__all__ = [
    "BuildResult",
    "House",
    "OutOfDateWarning",
    "SimulatedDataWarning",
    "StudyResult",
    "UsageError",
    "UserError",
    "open",
]
