"""Where everything lives in a home folder."""

import os
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from assets.files import digest_of

HOME_VARIABLE = "VIXHOUSE_HOME"
DEFAULT_HOME = "vixhouse-home"
DEFAULT_DEMO_HOME = "vixhouse-demo"
_READABLE_LENGTH = 40


@dataclass(frozen=True)
class Home:
    path: Path

    #: The name of the snapshot, if this is one. It is then read like a home, and never built.
    snapshot: str | None = None

    @classmethod
    def at(cls, path: str | Path) -> "Home":
        return cls(Path(path).expanduser().resolve())

    @classmethod
    def from_environment(cls, default: str = DEFAULT_HOME) -> "Home":
        return cls.at(os.environ.get(HOME_VARIABLE) or default)

    @classmethod
    def for_reading(cls) -> "Home":
        """Until there is a real home, this is the demo's."""
        has_only_the_demo = Path(DEFAULT_DEMO_HOME).exists() and not Path(DEFAULT_HOME).exists()
        return cls.from_environment(DEFAULT_DEMO_HOME if has_only_the_demo else DEFAULT_HOME)

    def at_snapshot(self, name: str) -> "Home":
        """Where the snapshot of this name is, or would be. A name is any text, so it is not the folder's."""
        name = unicodedata.normalize("NFC", name.strip())
        readable = "-".join(re.findall("[a-z0-9]+", name.lower()))[:_READABLE_LENGTH] or "snapshot"
        return Home(self.snapshots / f"{readable}-{digest_of(name)[:8]}", name)

    @property
    def database(self) -> Path:
        return self.path / "vixhouse.duckdb"

    @property
    def settings_file(self) -> Path:
        return self.path / "vixhouse.toml"

    @property
    def inbox(self) -> Path:
        return self.path / "inbox"

    @property
    def models(self) -> Path:
        """The user's own models."""
        return self.path / "models"

    @property
    def seeds(self) -> Path:
        """The user's own tables."""
        return self.path / "seeds"

    @property
    def macros(self) -> Path:
        """Jinja macros for the user's SQL."""
        return self.path / "macros"

    @property
    def rules(self) -> Path:
        """The user's saved trading rules."""
        return self.path / "rules"

    @property
    def great_expectations(self) -> Path:
        return self.path / "gx"

    @property
    def downloads(self) -> Path:
        return self.path / "downloads"

    @property
    def report(self) -> Path:
        return self._output("report")

    @property
    def export(self) -> Path:
        return self._output("export")

    def _output(self, folder: str) -> Path:
        """What is written from a snapshot goes neither into it, nor over what was written from the home."""
        return self.path.parents[2] / folder / self.path.name if self.snapshot else self.path / folder

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def store(self) -> Path:
        """The ledger, the source files and the snapshots: all that cannot be made again."""
        return self.path / "store"

    @property
    def ledger(self) -> Path:
        return self.store / "ledger.sqlite"

    @cached_property
    def sources(self) -> Path:
        return self.store / "sources"

    @property
    def arrivals(self) -> Path:
        """Which files each build took in, for a ledger that is restored from a backup."""
        return self.store / "arrivals"

    @property
    def strays(self) -> Path:
        """Stored files that nothing accounts for."""
        return self.store / "set-aside"

    @property
    def snapshots(self) -> Path:
        return self.store / "snapshots"

    @property
    def cache(self) -> Path:
        """What is derived from the store. A build makes again whatever is missing here."""
        return self.path / "cache"

    @cached_property
    def parsed(self) -> Path:
        return self.cache / "parsed"

    @property
    def tables(self) -> Path:
        return self.cache / "tables"

    @property
    def generations(self) -> Path:
        return self.cache / "published"

    @property
    def scratch(self) -> Path:
        return self.cache / "scratch"

    def portable(self, path: Path) -> str:
        """A path as the ledger keeps it: relative inside the home, so that the home can move."""
        return "." if path == self.path else str(path).removeprefix(f"{self.path}/")
