"""Checks of addresses. UHD, SoapySDR and libiio search the network when theirs is empty."""

import re
from typing import Any

from rulact.core.errors import InputError


def checked_host(name: str, value: Any) -> str:
    return _matching(name, value, r"[\w.%-]+|[\w.%]*(:[\w.%]*){2,}", '"127.0.0.1", with no port')


def checked_iio_uri(name: str, value: Any) -> str:
    return _matching(name, value, r"local:|(ip|usb|serial):[^\s:]\S*", '"ip:phaser.local"')


def checked_device(name: str, value: Any) -> str:
    return _matching(name, value, r".*\w *= *[^\s,].*", '"serial=31A5B2C" or "driver=lime"')


def checked_endpoint(name: str, value: Any) -> str:
    return _matching(name, value, r"tcp://[^\s*]+:\d{1,5}|ipc://\S+", '"tcp://127.0.0.1:5555"')


def _matching(name: str, value: Any, pattern: str, example: str) -> str:
    if not isinstance(value, str) or not re.fullmatch(pattern, value):
        raise InputError(f"{name} must name one device, such as {example}; not {value!r}")
    return value
