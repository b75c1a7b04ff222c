"""Real processes that start quickly, because they are forked from one that has imported the libraries."""

import gc
import multiprocessing
import os
import signal
import sys

from tests import shortcuts

_CONTEXT = multiprocessing.get_context("forkserver")
# Not the models: loading them starts Polars' threads, which a forked process would wait for in vain.
_CONTEXT.set_forkserver_preload(
    ["orchestration.graph.presentation", "great_expectations", "statsmodels.api", "scipy.stats", "numba"]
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

    shortcuts.keep_verdicts()
    shortcuts.skip_records()
    shortcuts.skip_column_comments()
    gc.freeze()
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
