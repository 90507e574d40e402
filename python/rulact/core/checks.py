"""Size limits, and checks of single arguments."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from rulact.core.errors import InputError

MAX_ELEMENTS = 4096
MAX_ORIENTATIONS = 256
MAX_BEAMS = 2**17
MAX_FREQUENCIES = 2**17
MAX_MATRIX_ENTRIES = 2**26  # of any beams x elements or dwell x channels array
MAX_PATHS = 100_000
MAX_MAGNITUDE = 1e100  # so that powers and their sums stay finite
MAX_SPACING = 100.0
MIN_CARRIER_HZ = 1e5  # anything lower was meant in MHz or GHz
MIN_STEP_DEG = 0.05
MAX_STEP_DEG = 45.0


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float within [low, high]."""
    try:
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {value!r}") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be a finite number, not {result}")
    if not low <= result <= high:
        span = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise InputError(f"{name} must be {span}, not {result:g}")
    return result


def positive(name: str, value: Any, high: float = math.inf) -> float:
    """Return `value` as a finite float within (0, high]."""
    result = number(name, value)
    if result <= 0:
        raise InputError(f"{name} must be greater than 0, not {result:g}")
    return number(name, result, 0, high)


def whole(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """Return `value` as an int within [low, high]; 8.0 passes, 8.5 does not."""
    result = number(name, value, low, high)
    if not result.is_integer():
        raise InputError(f"{name} must be a whole number, not {result:g}")
    return int(value) if isinstance(value, int) else int(result)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value` if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(options)}; not {value!r}")
    return value


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool. Text is read, so that "false" is false."""
    if not isinstance(value, str):
        return bool(value)
    if (word := value.strip().lower()) not in ("true", "false", "1", "0"):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return word in ("true", "1")


def numbers(name: str, value: Any, kind: type, dimensions: int = 0) -> np.ndarray:
    """Return `value` as a new array of `float` or `complex`, with at least so many dimensions."""
    with suppress(TypeError, ValueError):
        if kind is complex or not np.iscomplexobj(value):
            return np.array(value, dtype=kind, ndmin=dimensions)
    words = "real numbers" if kind is float else "numbers"
    raise InputError(f"{name} must be a rectangular array of {words}")
