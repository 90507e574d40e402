"""ZeroMQ addresses as people type them; light enough for `--help` to import."""

import re

from rulact.core.errors import InputError
from rulact.settings.blocks import PublisherSettings

DEFAULT_ADDRESS = PublisherSettings.address
DEFAULT_CONTROL_ADDRESS = PublisherSettings.control_address
_TCP = re.compile(r"(?:tcp://)?(?:(\[[0-9a-f:.]+\]|[\w.-]+|\*):)?(\d{1,5}|\*)", re.ASCII | re.I)


def endpoint(address: object, listen: bool = False) -> str:
    """From PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH. With no host it is loopback."""
    text = str(address).strip()
    if re.fullmatch("ipc://.+", text):
        return text
    match = _TCP.fullmatch(text)
    if match is None or (match[2] != "*" and int(match[2]) > 65535):
        raise InputError(
            f"{text!r} is not an address: give PORT, HOST:PORT, tcp://HOST:PORT or ipc://PATH"
        )
    host, port = match[1] or "localhost", "*" if match[2] == "*" or not int(match[2]) else match[2]
    if not listen and "*" in (host, port):
        raise InputError(f"cannot connect to {text}: give the publisher's own host and port")
    return f"tcp://{'127.0.0.1' if host.lower() == 'localhost' else host}:{port}"


def with_port(address: str, default: str) -> str:
    """As `endpoint`, and a host alone takes the port of `default`."""
    host_alone = re.fullmatch(r"(tcp://)?(?!\d+$)[\w.-]+", address)
    return endpoint(address + default[default.rindex(":") :] if host_alone else address)


def is_local(address: str) -> bool:
    return address.startswith(("ipc://", "tcp://127.", "tcp://[::1]"))
