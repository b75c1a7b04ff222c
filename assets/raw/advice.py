"""Turns the flags that a refusal suggests into whole commands."""

import re
from collections.abc import Mapping

from assets.remedies import command

# A flag with a value, or with a placeholder in capitals. A plain word after a flag is part of the sentence.
_FLAG = r"--[a-z-]+ (?:[A-Z\d-][\w/-]*|dmy|mdy|my\.toml|[.,](?!\S))"
_FLAGS = re.compile(rf"{_FLAG}(?: {_FLAG})*")


def suggested_flags(error: str) -> list[list[str]]:
    """Each way out that the message names, as the words of a command."""
    # What is quoted comes from the file.
    own = re.sub(r"""(?<!\w)'[^']*'|"[^"]*\"""", "", error)
    return [run.split() for run in dict.fromkeys(_FLAGS.findall(own))]


def suggested_commands(error: str, path: str, read_options: Mapping[str, object]) -> list[str]:
    """They repeat the flags that the file already has, since a new call replaces those."""
    given = {f"--{name.replace('_', '-')}": value for name, value in read_options.items()}
    given |= {"--mapping": "FILE"} if "--mapping" in given else {}
    commands = []
    for words in suggested_flags(error):
        flags = given | dict(zip(words[::2], words[1::2], strict=True))
        commands.append(command("build", path, *(word for flag in flags.items() for word in flag)))
    return commands
