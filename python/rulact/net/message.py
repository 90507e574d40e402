"""A view, spectrum, path list or status on its way to a display, a socket or a user."""

from dataclasses import dataclass
from typing import Any

from rulact.core.array.geometry import Array


@dataclass(frozen=True)
class Message:
    """`array` has the header's `shape`. Only a view of beam powers may have `beam_weights`."""

    topic: str
    header: dict[str, Any]
    array: Array
    beam_weights: Array | None = None
