"""Our packages have common names, so one of the user's own may stand in the way."""

import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]


@cache
def refuse_namesakes(*packages: str) -> None:
    """Called before they are needed, so that plain reading works beside a user's `analytics`."""
    for name in packages or ("analytics", "expectations", "orchestration"):
        found = getattr(sys.modules.get(name), "__file__", None) or getattr(find_spec(name), "origin", None)
        if found and Path(found).resolve().parent != _ROOT / name:
            raise ImportError(
                f"{found} hides vixhouse's own package {name}. Rename it, or start Python in another folder."
            )


refuse_namesakes("assets")
