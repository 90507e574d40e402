"""The form of our sample streams."""

from typing import Any

import numpy as np

BUFFER_SAMPLES = 2**18


def stream_signature(channels: int, vector: bool) -> list[Any]:
    """One port that carries vectors, or one port per channel."""
    if vector and channels > 1:
        return [(np.complex64, (channels,))]
    return [np.complex64] * channels


def buffer_items(channels: int, vector: bool) -> int:
    """Python blocks are several times faster with buffers well above the default."""
    return max(BUFFER_SAMPLES // (channels if vector else 1), 2**12)
