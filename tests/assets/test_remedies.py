import shlex
from pathlib import Path

from assets.remedies import at_home, command


def test_a_command_survives_the_shell_and_gains_the_home_once():
    path, home = "it's $HOME; (2).csv", Path("/my \\1 home")
    text = f"See vixhouse status first.\nTo load it: {command('build', path)}"
    said, remedy = at_home(at_home(text, home), home).splitlines()
    assert said == "See vixhouse status first."
    assert shlex.split(remedy.partition(": ")[2]) == ["vixhouse", "build", path, "--home", str(home)]
