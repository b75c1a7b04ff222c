"""Commands in messages, written so that they can be pasted into a shell."""

import re
import shlex
from pathlib import Path

# A sentence may name a command in passing. One that is meant to be run follows a colon, and ends its line.
_COMMAND = re.compile(r"(?<=: )vixhouse [a-z-]+( .*)?$", re.MULTILINE)


def command(*words: object) -> str:
    return shlex.join(["vixhouse", *map(str, words)])


def at_home(text: str, home: Path) -> str:
    """Add --home to the commands in `text`. Tables leave it out, since a home may be moved or copied."""
    flag = f" --home {shlex.quote(str(home))}"
    return _COMMAND.sub(lambda found: found[0] if " --home " in found[0] else found[0] + flag, text)
