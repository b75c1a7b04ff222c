"""The section [fetch] of vixhouse.toml."""

import os
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator

from assets.errors import UsageError
from assets.home import Home
from orchestration.downloads.catalog import GROUPS, UNDERLYINGS
from orchestration.engine.settings import read_section

_ADDRESSES = ("cboe_files_url", "cboe_site_url", "fred_url", "treasury_url", "cftc_url")
_FRED_API = "https://api.stlouisfed.org"
_VARIABLE_PREFIX = "VIXHOUSE_FETCH_"


class FetchSettings(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    enabled: bool = Field(default=True, description="If false, no command or schedule downloads anything.")
    chains: bool = Field(
        default=False, description="Also download the day's option chains. This needs Cboe's permission."
    )
    cboe_series: tuple[str, ...] = Field(
        default=(), description="More of Cboe's indices to download, by symbol, such as OVX or COR1M."
    )
    fred_series: tuple[str, ...] = Field(
        default=(), description="More of FRED's daily series, by ID, such as DTB3. They need a key."
    )
    user_agent: str = Field(
        default="", description="The User-Agent header. If empty: the HTTP library's name, then ours."
    )
    cboe_files_url: str = Field(
        default="https://cdn.cboe.com", description="The base address of Cboe's futures, indices and chains."
    )
    cboe_site_url: str = Field(
        default="https://www.cboe.com",
        description="The base address of Cboe's list of contracts and daily settlements.",
    )
    fred_url: str = Field(
        default="https://fred.stlouisfed.org",
        description="The base address of FRED. Another one, such as a mirror's, is asked without a key too.",
    )
    fred_api_key: str = Field(
        default="", repr=False, description="Your free key to FRED's API. FRED_API_KEY may hold it instead."
    )
    treasury_url: str = Field(
        default="https://home.treasury.gov", description="The base address of the Treasury's yields."
    )
    cftc_url: str = Field(default="https://www.cftc.gov", description="The base address of the CFTC's files.")
    parallel: int = Field(4, ge=1, le=16, description="Downloads that run at the same time.")
    requests_per_second: float = Field(10, gt=0, description="The limit for each host.")
    timeout_seconds: float = Field(
        15, gt=0, le=600, description="The silence that ends a request. Connecting gets at most 4 seconds."
    )
    attempts: int = Field(4, ge=1, le=10, description="Tries for each file, the first included.")
    backoff_seconds: float = Field(
        0.5, ge=0, le=60, description="The pause before the first retry. It doubles with each further one."
    )
    chains_cron: str = Field(
        default="45 13,16-19 * * *",
        description="When the UI tries to capture chains, in New York time, if that schedule is on.",
    )
    daily_cron: str = Field(
        default="15 7,21 * * *", description="When the UI downloads, builds and reports, in New York time."
    )
    unwatched: tuple[str, ...] = Field(
        default=(), description="Sources that are never called stalled, such as VIN and VIF."
    )

    @property
    def groups(self) -> tuple[str, ...]:
        """What is downloaded unless a group is asked for by name."""
        return tuple(group for group in GROUPS if self.chains or group != "chains")

    @property
    def never_stalled(self) -> tuple[str, ...]:
        return self.unwatched + tuple(f"{name} chains" for name in UNDERLYINGS if not self.chains)

    @property
    def asks_fred(self) -> bool:
        """FRED's terms are reported to allow programs only through its API."""
        return bool(self.fred_api_key) or self._is_changed("fred_url")

    @property
    def asks_treasury(self) -> bool:
        """Whoever points the rates at a mirror of FRED alone gets them from there alone."""
        return self._is_changed("treasury_url") or not self._is_changed("fred_url")

    def base_of(self, address: str) -> str:
        is_api = address == "fred_url" and not self._is_changed(address)
        return _FRED_API if is_api else getattr(self, address)

    def _is_changed(self, name: str) -> bool:
        return getattr(self, name) != type(self).model_fields[name].default

    @field_validator("fred_api_key")
    @classmethod
    def _is_a_key(cls, key: str) -> str:
        if not re.fullmatch(r"[\w-]*", key.strip(), re.ASCII):
            raise ValueError("a key has only letters and digits")
        return key.strip()

    @field_validator(*_ADDRESSES)
    @classmethod
    def _is_a_base_address(cls, address: str) -> str:
        parts = urlsplit(address)
        if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.query:
            raise ValueError(f"{address!r} is not an address like https://host/folder")
        return address.rstrip("/")

    @field_validator("unwatched", "cboe_series", "fred_series", mode="before")
    @classmethod
    def _split_at_commas(cls, names: Any) -> Any:
        return (
            [name.strip() for name in names.split(",") if name.strip()] if isinstance(names, str) else names
        )

    @field_validator("cboe_series", "fred_series")
    @classmethod
    def _are_symbols(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        """Each becomes part of an address and of a file's name."""
        for name in names:
            if not re.fullmatch(r"[A-Za-z0-9]\w{0,39}", name, re.ASCII):
                raise ValueError(f"{name!r} is not a symbol of letters and digits, like OVX or DTB3")
        return tuple(name.upper() for name in names)

    @field_validator("user_agent")
    @classmethod
    def _fits_in_a_header(cls, text: str) -> str:
        if not (text.isascii() and text.isprintable()):
            raise ValueError("it must be one line of ASCII text")
        return text.strip()


def fetch_settings(home: Home, flags: Mapping[str, Any] | None = None) -> FetchSettings:
    """Flags win over VIXHOUSE_FETCH_* variables, and those over the file."""
    values = read_section(home, "fetch", FetchSettings).model_dump()
    origins = {"fred_api_key": "FRED_API_KEY"}
    values["fred_api_key"] = values["fred_api_key"] or os.environ.get("FRED_API_KEY", "")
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
