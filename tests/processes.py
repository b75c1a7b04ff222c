"""Real processes that start quickly, because they are forked from one that has imported everything."""

import multiprocessing
import os
import signal
import sys

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(
    ["orchestration.jobs", "great_expectations", "statsmodels.api", "scipy.stats", "numba"]
)


def start_command(*arguments, die_at=None):
    """`die_at` = (audit event, text, n): SIGKILL just before the nth such event that mentions the text."""
    process = _CONTEXT.Process(target=_run_command, args=([str(argument) for argument in arguments], die_at))
    process.start()
    return process


def exit_status(process):
    process.join(300)
    return process.exitcode


def _run_command(arguments, die_at):
    from orchestration.cli import main

    if die_at:
        event, text, fatal = die_at
        seen = []

        def watch(name, details):
            if name == event and text in str(details):
                seen.append(details)
                if len(seen) >= fatal:
                    os.kill(os.getpid(), signal.SIGKILL)

        sys.addaudithook(watch)
    sys.exit(main(arguments))
