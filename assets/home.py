"""Where everything lives in a home folder."""

import os
from dataclasses import dataclass
from pathlib import Path

HOME_VARIABLE = "VIXHOUSE_HOME"
DEFAULT_HOME = "vixhouse-home"
DEFAULT_DEMO_HOME = "vixhouse-demo"


@dataclass(frozen=True)
class Home:
    path: Path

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
        return self.path / "report"

    @property
    def dagster(self) -> Path:
        return self.path / "dagster"

    @property
    def store(self) -> Path:
        """The ledger and the source files: all that cannot be made again."""
        return self.path / "store"

    @property
    def ledger(self) -> Path:
        return self.store / "ledger.sqlite"

    @property
    def sources(self) -> Path:
        return self.store / "sources"

    @property
    def cache(self) -> Path:
        """What is derived from the store. A build makes again whatever is missing here."""
        return self.path / "cache"

    @property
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
        return str(path.relative_to(self.path) if path.is_relative_to(self.path) else path)
