"""What `vixhouse status` and the report both list."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    #: What kind of finding it is, such as stalled or refused file.
    topic: str
    subject: str
    message: str
    #: False for what is only worth knowing, such as a gap in the publisher's own file.
    needs_attention: bool
