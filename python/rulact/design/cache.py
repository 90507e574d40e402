"""Solved designs, kept under XDG_CACHE_HOME. Any trouble with the cache only costs time."""

import contextlib
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rulact.core.array.geometry import Array

_DIGEST_BYTES = 32


def cached(name: str, solve: Callable[[], Array]) -> Array:
    """The axes stored under `name`, or those that `solve` gives, which are then stored."""
    with contextlib.suppress(OSError, RuntimeError), _path(name).open("rb") as file:
        digest, content = file.read(_DIGEST_BYTES), file.read(2**16)
        if digest == _digest(name, content):
            return np.frombuffer(content, "<f8").reshape(-1, 3).astype(float)
    axes = solve()
    content = axes.astype("<f8").tobytes()
    with contextlib.suppress(OSError, RuntimeError):
        path = _path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(_digest(name, content) + content)
            draft.replace(path)
    return axes


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _path(name: str) -> Path:
    """Raises RuntimeError for a user with no home."""
    root = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (root if root.is_absolute() else Path.home() / ".cache") / "gr-rulact" / "designs" / name
