"""A KrakenSDR, through the Ethernet interface of its Heimdall firmware."""

import socket
import struct
import time
from collections.abc import Generator
from contextlib import suppress
from threading import Event
from typing import Any, NamedTuple

from rulact.core.errors import InputError, RigError
from rulact.hardware.addresses import checked_host
from rulact.hardware.frames import Frame, read_exactly
from rulact.settings.radios import KrakenSourceSettings

# The tuner's steps, in tenths of a dB. Heimdall ignores any other value.
GAINS = [0, 9, 14, 27, 37, 77, 87, 125, 144, 157, 166, 197, 207, 229, 254]
GAINS += [280, 297, 328, 338, 364, 372, 386, 402, 421, 434, 439, 445, 480, 496]
_SYNC_WORD = 0x2BF7B95A
_DATA_FRAME = 0
_COMMAND_BYTES = 128
_RELISTEN_S = 0.5  # Heimdall closes its port after each client, and opens it again
_MOST_SAMPLES = 2**26
_LAYOUT = struct.Struct("<II20xI8xQ8xQI4xQ4xI12xI132xII4xI772x")


class _Header(NamedTuple):
    sync_word: int
    kind: int
    channels: int
    frequency_hz: int
    sample_rate_hz: int
    length: int
    end_ms: int
    number: int
    bits: int
    delays_aligned: int
    phases_aligned: int
    noise_source_on: int


class Heimdall(KrakenSourceSettings):
    """Tunes the radio, and passes only antenna frames that Heimdall marks as aligned.

    The first frame, and each that follows a break in the frame numbers, has an `rx_time`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        checked_host("host", self.host)

    def __str__(self) -> str:
        return f"Heimdall at {self.host}:{self.port}"

    def frames(self, cancel: Event) -> Generator[Frame, None, None]:
        try:
            with self._connect(self.port) as link:
                try:
                    yield from self._stream(link, cancel)
                finally:
                    with suppress(OSError):
                        link.send(b"q")
        except TimeoutError:
            raise RigError(
                f"{self} did not answer for {self.timeout_s:.3g} s: check the link, and that no "
                "other program is using the radio"
            ) from None
        except (EOFError, OSError):
            raise RigError(f"{self} closed the connection: start it again") from None

    def _stream(self, link: socket.socket, cancel: Event) -> Generator[Frame, None, None]:
        link.sendall(b"streaming")
        self._tune(self._read(link, cancel)[0].channels, cancel)
        expected, passed_s = None, time.monotonic()
        link.sendall(b"IQDownload")
        while True:
            header, samples = self._read(link, cancel)
            link.sendall(b"IQDownload")
            if fault := self._fault(header):
                if time.monotonic() - passed_s > self.timeout_s:
                    raise RigError(f"{self} {fault}, for {self.timeout_s:.3g} s")
                continue
            self._check_rate(header)
            tags = [] if header.number == expected else _tags(header)
            yield Frame(samples[: self.channels], tags)
            expected, passed_s = (header.number + 1) % 2**32, time.monotonic()

    def _connect(self, port: int) -> socket.socket:
        try:
            with suppress(ConnectionRefusedError):
                return socket.create_connection((self.host, port), self.timeout_s)
            time.sleep(_RELISTEN_S)
            return socket.create_connection((self.host, port), self.timeout_s)
        except OSError as error:
            raise RigError(
                f"Heimdall does not answer at {self.host}:{port} ({error.strerror or error}): "
                "start it, with out_data_iface_type = eth in its daq_chain_config.ini"
            ) from None

    def _tune(self, channels: int, cancel: Event) -> None:
        if channels < self.channels:
            raise InputError(f"{self} has {channels} channels, and {self.channels} are needed")
        gain = min(GAINS, key=lambda step: abs(step - 10 * self.gain_db))
        with self._connect(self.control_port) as control:
            for command in (
                b"INIT",
                b"FREQ" + struct.pack("<Q", round(self.frequency_hz)),
                b"GAIN" + struct.pack("<I", gain) * channels,
            ):
                control.sendall(command.ljust(_COMMAND_BYTES, b"\0"))
                deadline_s = time.monotonic() + self.timeout_s
                answer = read_exactly(control.fileno(), _COMMAND_BYTES, deadline_s, cancel)
                if bytes(answer[:4]) != b"FNSD":
                    raise RigError(f"{self} refused {command[:4].decode()}: check control_port")
            control.sendall(b"EXIT".ljust(_COMMAND_BYTES, b"\0"))

    def _read(self, link: socket.socket, cancel: Event) -> tuple[_Header, Any]:
        deadline_s = time.monotonic() + self.timeout_s
        head = read_exactly(link.fileno(), _LAYOUT.size, deadline_s, cancel)
        header = _Header(*_LAYOUT.unpack(head.data))
        count = header.channels * header.length
        if header.sync_word != _SYNC_WORD or count > _MOST_SAMPLES or (count and header.bits != 32):
            raise RigError(f"what {self.host}:{self.port} sends is no Heimdall frame: check port")
        data = read_exactly(link.fileno(), 8 * count, deadline_s, cancel)
        return header, data.view("<c8").reshape(header.channels, header.length)

    def _fault(self, header: _Header) -> str:
        if header.frequency_hz != round(self.frequency_hz):
            wanted = f"{self.frequency_hz / 1e6:.9g} MHz"
            return f"stayed at {header.frequency_hz / 1e6:.9g} MHz in place of {wanted}"
        antennas = header.kind == _DATA_FRAME and header.length and not header.noise_source_on
        if antennas and header.delays_aligned and header.phases_aligned:
            return ""
        return "has been aligning its channels (see its log, or raise timeout_s)"

    def _check_rate(self, header: _Header) -> None:
        if abs(header.sample_rate_hz / self.sample_rate_hz - 1) > 1e-3:
            raise InputError(
                f"{self} sends {header.sample_rate_hz} samples/s, not {self.sample_rate_hz:.9g}: "
                "set sample_rate_hz to that"
            )


def _tags(header: _Header) -> list[tuple[int, str, Any]]:
    # Calibration frames have another length, so only the stamp tells how long a break was.
    seconds, fraction = divmod(header.end_ms / 1000 - header.length / header.sample_rate_hz, 1)
    return [
        (0, "rx_time", (max(int(seconds), 0), fraction)),
        (0, "rx_freq", float(header.frequency_hz)),
        (0, "rx_rate", float(header.sample_rate_hz)),
    ]
