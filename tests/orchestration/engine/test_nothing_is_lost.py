"""Whatever happens to a home, it ends as a clean build of its files would, with its snapshots unchanged.

For a long run: VIXHOUSE_STATEFUL_EXAMPLES=8 pytest tests/orchestration/engine/test_nothing_is_lost.py
"""

import os
import shutil
import tempfile
from contextlib import suppress
from datetime import date
from itertools import count
from pathlib import Path
from threading import Lock
from unittest.mock import patch

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from assets.files import digest_of, sha256_of
from assets.home import Home
from orchestration.engine.store.decisions import shown_rows
from orchestration.engine.store.ledger import Ledger
from orchestration.snapshots.manifest import open_snapshot
from orchestration.snapshots.taking import take_snapshot
from orchestration.status.damage import Inspection
from tests.homes import load, query
from tests.made_up import FEBRUARY, chain_file, futures_file, index_file, write
from tests.orchestration.engine.early_models import assert_same_tables, early_tables, quick_build
from tests.orchestration.engine.test_intake import remove

DAY = date(2024, 1, 30)


def with_false_close(file):
    rows = [
        row if "01/30/" not in row else "01/30/2024,123.9,123.9,123.9,123.9"
        for row in file.read_text().split()
    ]
    return write(file, "\n".join([*rows, ""]))


#: Each file's versions: sound, corrected, cut short or of other options, and false.
VERSIONS = {
    "index": (
        lambda folder: index_file(folder, "VIX6M", 19),
        lambda folder: index_file(folder, "VIX6M", 19.1),
        lambda folder: index_file(folder, "VIX6M", 19.2, last=DAY),
        lambda folder: index_file(folder, "VIX6M", 57),
        lambda folder: with_false_close(index_file(folder, "VIX6M", 19.1)),
    ),
    "future": (
        lambda folder: futures_file(folder, FEBRUARY, 17.5),
        lambda folder: futures_file(folder, FEBRUARY, 17.5, settles={DAY: 17.6}),
        lambda folder: futures_file(folder, FEBRUARY, 17.5, last=DAY),
        lambda folder: futures_file(folder, FEBRUARY, 17.5, settles={DAY: 175}),
        lambda folder: write(folder / f"VX_{FEBRUARY}.csv", "<html>Service unavailable</html>"),
    ),
    "chain": (
        lambda folder: chain_file(folder, DAY, "spx.csv"),
        lambda folder: chain_file(folder, DAY, "spx.csv", volatility=0.181),
        lambda folder: chain_file(folder, date(2024, 1, 31), "spx.csv"),
        lambda folder: chain_file(folder, DAY, "spx.csv", volatility=0.9),
        lambda folder: chain_file(folder, DAY, "spx.csv", types="C"),
    ),
}
FILES, NUMBERS = st.sampled_from(list(VERSIONS)), st.integers(0, 4)


class Warehouse(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.home = Home.at(self.folder / "home")
        #: Each version that was loaded, by its id, in the order in which they were last saved.
        self.saved = {}
        self.removed, self.removed_in_backup = set(), set()
        self.snapshots = {}
        load(self.home, index_file(self.folder / "files"))
        for file in VERSIONS:
            self._note(file, 0, *load(self.home, VERSIONS[file][0](self.folder / "files")).values())
        quick_build(self.home)
        self.back_up_the_ledger()
        self.snapshot()

    def _note(self, file, number, loaded):
        key = loaded.load_id
        newest = [other for other, (kind, _) in self.saved.items() if kind == file][-1:]
        if newest != [key] or key in self.removed:
            self.removed_in_backup.discard(key)
        self.saved.pop(key, None)
        self.saved[key] = (file, number)
        self.removed.discard(key)

    def _loads(self):
        with Ledger.open(self.home) as ledger:
            return ledger.loads()

    @rule(file=FILES, number=NUMBERS)
    def save(self, file, number):
        path = VERSIONS[file][number](self.folder / "files")
        quick_build(self.home, path)
        self._note(file, number, self._loads()[digest_of(sha256_of(path), path.name)[:16]])

    @rule(file=FILES, number=NUMBERS, rename=st.integers(0, 14))
    def kill(self, file, number, rename):
        """What kill -9 leaves is the disk as it is at that moment, with no clean-up."""
        image, renames, lock, replace = self.folder / "image", count(), Lock(), os.replace

        def watched(*paths):
            with lock:
                if next(renames) == rename:
                    # A worker's draft may vanish meanwhile.
                    with suppress(shutil.Error):
                        shutil.copytree(self.home.path, image)
                replace(*paths)

        with patch("os.replace", watched):
            quick_build(self.home, VERSIONS[file][number](self.folder / "files"))
        if image.exists():
            shutil.rmtree(self.home.path)
            image.rename(self.home.path)
        self.save(file, number)

    @precondition(lambda self: self.saved.keys() - self.removed)
    @rule(which=st.integers(0, 20))
    def remove_a_version(self, which):
        kept = [key for key in reversed(self.saved) if key not in self.removed]
        remove(self.home, key := kept[which % len(kept)])
        self.removed.add(key)
        quick_build(self.home)

    @precondition(lambda self: len(self.saved) > len(VERSIONS))
    @rule()
    def accept(self):
        found = query(self.home, "select finding_id from raw.findings where level <> 'known' order by 1")
        with Ledger.open(self.home) as ledger:
            for key, covers in shown_rows(ledger, found[:1].to_series(), "accepted", undo=False).items():
                ledger.decide(key, "accepted", covers)
        quick_build(self.home)

    @rule()
    def snapshot(self):
        take_snapshot(self.home, name := f"number {len(self.snapshots)}")
        self.snapshots[name] = early_tables(self.home)

    @rule()
    def delete_the_cache(self):
        shutil.rmtree(self.home.cache)
        quick_build(self.home)

    @rule()
    def back_up_the_ledger(self):
        self.backup, self.removed_in_backup = self.home.ledger.read_bytes(), set(self.removed)

    @rule()
    def restore_the_ledger(self):
        self.home.ledger.write_bytes(self.backup)
        self.removed = set(self.removed_in_backup)
        quick_build(self.home)

    def teardown(self):
        clean, files = Home.at(self.folder / "clean"), self.folder / "clean files"
        load(clean, index_file(files))
        for key, (file, number) in self.saved.items():
            if key not in self.removed:
                load(clean, VERSIONS[file][number](files))
        with Ledger.open(self.home) as ledger, Ledger.open(clean) as other:
            for key, decision in ledger.decisions().items():
                other.decide(key, *decision)
            (found := Inspection(self.home, ledger, repairs=False)).inspect()
        assert found.faults == []
        quick_build(clean)
        assert_same_tables(early_tables(self.home), early_tables(clean))
        shutil.rmtree(self.home.cache)
        for name, tables in self.snapshots.items():
            assert_same_tables(early_tables(open_snapshot(self.home, name)), tables)
        shutil.rmtree(self.folder)


@pytest.mark.slow
def test_any_history_ends_with_the_tables_of_a_clean_build():
    examples = int(os.environ.get("VIXHOUSE_STATEFUL_EXAMPLES", "0"))
    # Hypothesis starts with the simplest history. Shrinking a long one would take hours.
    limits = settings(
        max_examples=examples or 2, stateful_step_count=16 if examples else 3, phases=[Phase.generate]
    )
    run_state_machine_as_test(Warehouse, settings=limits)


@pytest.mark.slow
def test_a_history_with_every_kind_of_step():
    """A short random one seldom has them all."""
    house = Warehouse()
    house.kill("chain", 1, rename=2)
    house.save("index", 3)
    house.snapshot()
    house.remove_a_version(1)
    house.restore_the_ledger()
    house.accept()
    house.remove_a_version(1)
    house.delete_the_cache()
    house.teardown()
