"""Strict JSON, in and out."""

import json
import math
from typing import Any

import numpy as np

from rulact.core.errors import InputError
from rulact.files.archive import check_version


def json_ready(value: Any) -> Any:
    """`value` in the types of strict JSON. It never fails, so odd metadata cannot lose a scan."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def parse_document(text: str, newest: int, cure: str) -> Any:
    """The value in `text`, if its format version is at most `newest`. `cure` is for damage."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"this is not valid JSON, and may be truncated or damaged ({error}): {cure}"
        ) from None
    check_version(document.get("format_version", 1) if isinstance(document, dict) else 1, newest)
    return document
