"""vixhouse.toml: the user's settings."""

import tomllib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from assets.errors import UsageError
from assets.home import Home

if TYPE_CHECKING:
    from pydantic import BaseModel

_Section = TypeVar("_Section", bound="BaseModel")


def read_settings(home: Home) -> dict[str, Any]:
    try:
        return tomllib.loads(home.settings_file.read_text(encoding="utf-8-sig"))
    except FileNotFoundError:
        return {}
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise UsageError(f"{home.settings_file}: {error}") from None


def read_section(
    home: Home,
    name: str,
    section: type[_Section],
    overrides: Mapping[str, Any] | None = None,
    given_in: str = "the run's configuration",
) -> _Section:
    """The table `[name]`, checked against `section`. Values in `overrides` win over the file's."""
    values = section_values(home, read_settings(home), name) | dict(overrides or {})
    return checked_section(name, section, values, given_in if overrides else home.settings_file)


def section_values(home: Home, settings: Mapping[str, Any], name: str) -> dict[str, Any]:
    values: Any = settings
    for part in name.split("."):
        values = values.get(part, {})
        if not isinstance(values, dict):
            raise UsageError(f"{home.settings_file}: [{name}] must be a table")
    return values


def checked_section(name: str, section: type[_Section], values: Mapping[str, Any], where: object) -> _Section:
    from pydantic import ValidationError

    try:
        return section(**values)
    except ValidationError as error:
        faults = "; ".join(": ".join([*map(str, fault["loc"]), fault["msg"]]) for fault in error.errors())
        known = ", ".join(section.model_fields)
        raise UsageError(f"{where}: [{name}] {faults}. The settings there are: {known}.") from None


def refuse_unknown_sections(home: Home, known: set[str]) -> None:
    """A misspelt section would otherwise be passed over in silence."""
    for name, values in read_settings(home).items():
        nested = [f"{name}.{inner}" for inner in values] if isinstance(values, dict) else []
        for unknown in set() if name in known else set(nested or [name]) - known:
            sections = ", ".join(sorted(known))
            raise UsageError(f"{home.settings_file}: there is no section [{unknown}]. There are: {sections}.")
