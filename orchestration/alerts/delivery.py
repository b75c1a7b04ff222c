"""Sends a message through Apprise. An address holds secrets, so it is only ever named by its place."""

import logging
import re

from orchestration.alerts.settings import filled_in


def label_of(place: int, address: str) -> str:
    scheme = re.match(r"([a-z0-9]{1,20})://", address)
    return f"address {place + 1}" + (f" ({scheme[1]})" if scheme else "")


def send(address: str, title: str, body: str) -> str | None:
    """Why it failed, if it did."""
    import apprise

    # Its log quotes addresses, and so may its errors.
    logging.getLogger("apprise").disabled = True
    sender = apprise.Apprise(asset=apprise.AppriseAsset(app_id="vixhouse", async_mode=False))
    try:
        address = filled_in(address)
    except KeyError as error:
        return f"the variable {error.args[0]} is not set"
    try:
        if not sender.add(address):
            return "it is not an address that Apprise knows"
        is_sent = sender.notify(body, title, body_format=apprise.NotifyFormat.TEXT)
    except Exception as error:
        return f"Apprise failed with {type(error).__name__}"
    return None if is_sent else "it did not answer, or refused the message"
