"""How long work tells the user where it is."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

_Item = TypeVar("_Item")
_FEWEST_ITEMS_FOR_A_BAR = 20
_PLAIN_STEPS = 4


class Progress:
    """Silent. Subclasses say where messages go."""

    def say(self, message: str) -> None:
        pass

    def track(self, items: Iterable[_Item], total: int, label: str) -> Iterator[_Item]:
        step = max(_FEWEST_ITEMS_FOR_A_BAR, min(-(-total // _PLAIN_STEPS), 200))
        for done, item in enumerate(items, start=1):
            yield item
            if done % step == 0 and done < total:
                self.say(f"{label}: {done:,} of {total:,}")


class TerminalProgress(Progress):
    """Bars on a terminal, plain lines in a log. Standard output stays free for results."""

    def say(self, message: str) -> None:
        print(message, file=sys.stderr, flush=True)

    def track(self, items: Iterable[_Item], total: int, label: str) -> Iterator[_Item]:
        if not sys.stderr.isatty():
            return super().track(items, total, label)
        from tqdm import tqdm

        return iter(tqdm(items, total=total, desc=label, leave=False, delay=0.5))
