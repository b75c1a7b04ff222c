"""The section [alerts] of vixhouse.toml."""

import os
import re
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, field_validator

from assets.home import Home
from orchestration.engine.settings import read_section

ADDRESSES_VARIABLE = "VIXHOUSE_ALERTS_TO"
# A password may hold a dollar sign, so a name without braces counts only as a whole address.
_VARIABLE = re.compile(r"\$\{(\w+)\}|^\$(\w+)$")


class AlertSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    to: tuple[str, ...] = Field(
        default=(),
        repr=False,
        description="Apprise's addresses, in which `${NAME}` stands for a variable of the environment. "
        f"{ADDRESSES_VARIABLE} wins over them.",
    )
    when: dict[str, str] = Field(
        default={}, description="SQL queries, by name. A condition holds while its query returns a row."
    )

    @field_validator("to", mode="before")
    @classmethod
    def _one_or_several(cls, addresses: Any) -> Any:
        return addresses.split() if isinstance(addresses, str) else addresses


def alert_settings(home: Home) -> AlertSettings:
    given = os.environ.get(ADDRESSES_VARIABLE, "").strip()
    return read_section(
        home, "alerts", AlertSettings, {"to": given} if given else None, str(home.settings_file)
    )


def filled_in(address: str) -> str:
    """Raises KeyError with the name of a variable that is not set."""
    return _VARIABLE.sub(lambda found: os.environ[found[1] or found[2]], address.strip())
