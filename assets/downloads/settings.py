"""The section [fetch] of vixhouse.toml."""

import os
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from assets.errors import UsageError
from assets.warehouse.home import Home
from assets.warehouse.settings import read_section

_ADDRESSES = ("cboe_files_url", "cboe_site_url", "fred_url")
_VARIABLE_PREFIX = "VIXHOUSE_FETCH_"


class FetchSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    enabled: bool = True
    cboe_files_url: str = "https://cdn.cboe.com"
    cboe_site_url: str = "https://www.cboe.com"
    fred_url: str = "https://fred.stlouisfed.org"
    parallel: int = Field(4, ge=1, le=16)
    requests_per_second: float = Field(10, gt=0)
    timeout_seconds: float = Field(15, gt=0, le=600)
    attempts: int = Field(4, ge=1, le=10)
    backoff_seconds: float = Field(0.5, ge=0, le=60)
    chains_cron: str = "45 13,16-19 * * *"
    daily_cron: str = "15 7,21 * * *"
    #: Sources that `status` never calls stalled.
    unwatched: tuple[str, ...] = ()

    @field_validator(*_ADDRESSES)
    @classmethod
    def _is_a_base_address(cls, address: str) -> str:
        parts = urlsplit(address)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.query:
            raise ValueError(f"{address!r} is not an address like https://host/folder")
        return address.rstrip("/")

    @field_validator("unwatched", mode="before")
    @classmethod
    def _split_at_commas(cls, names: Any) -> Any:
        return [name.strip() for name in names.split(",")] if isinstance(names, str) else names


def fetch_settings(home: Home, flags: Mapping[str, Any] | None = None) -> FetchSettings:
    """Flags win over VIXHOUSE_FETCH_* variables, and those over the file."""
    values = read_section(home, "fetch", FetchSettings).model_dump()
    origins = {}
    for variable, value in os.environ.items():
        if variable.startswith(_VARIABLE_PREFIX) and value:
            name = variable.removeprefix(_VARIABLE_PREFIX).lower()
            values[name], origins[name] = value, variable
    for name, value in (flags or {}).items():
        if value is not None:
            values[name], origins[name] = value, f"--{name.replace('_', '-')}"
    try:
        return FetchSettings(**values)
    except ValidationError as error:
        faults = (f"{origins[str(fault['loc'][0])]}: {fault['msg']}" for fault in error.errors())
        raise UsageError("; ".join(faults)) from None
