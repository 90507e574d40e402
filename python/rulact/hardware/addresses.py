"""Checks of addresses. UHD, SoapySDR and libiio search the network when theirs is empty."""

import re
from typing import Any

from rulact.core.errors import InputError

# For each setting that names a device: its pattern, and an example.
FORMS = {
    "host": (r"[\w.%-]+|[\w.%]*(:[\w.%]*){2,}", '"127.0.0.1", with no port'),
    "uri": (r"local:|(ip|usb|serial):[^\s:]\S*", '"ip:phaser.local"'),
    "device": (r".*\w *= *[^\s,].*", '"serial=31A5B2C" or "driver=lime"'),
    "address": (r"tcp://[^\s*]+:\d{1,5}|ipc://\S+", '"tcp://127.0.0.1:5555"'),
}


def checked_address(key: str, value: Any, name: str = "") -> str:
    pattern, example = FORMS[key]
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        raise InputError(f"{name or key} must name one device, such as {example}; not {value!r}")
    return value


def checked_host(name: str, value: Any) -> str:
    return checked_address("host", value, name)
