"""A KrakenSDR's Heimdall and a Pluto, emulated on 127.0.0.1, and the antennas that feed them."""

import socket
import struct
import threading
import time
from contextlib import suppress

import numpy as np

from rulact.hardware.virtual.iio_server import DOCTYPE, IioServer, IioSession

PATH = {"azimuth_deg": 70, "elevation_deg": -25}
SPACING = 0.45


class Antennas:
    """A line of elements that hears a tone from PATH. It is its own positioner."""

    def __init__(self, elements, cycles_per_sample=0.1):
        self.axis, self.halts = np.array([1.0, 0, 0]), 0
        self.on_move = lambda: None
        self._places = SPACING * (np.arange(elements) - (elements - 1) / 2)
        self._step, self._rng = cycles_per_sample, np.random.default_rng(0)

    def move_to(self, axis):
        self.on_move()
        self.axis = axis

    def stop(self):
        self.halts += 1

    def hear(self, first, count, source=None):
        """Elements x count samples: from PATH, from an (azimuth, elevation), or "all alike"."""
        az, el = np.radians(source if isinstance(source, tuple) else list(PATH.values()))
        toward = np.array([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])
        wave = np.exp(2j * np.pi * self._places * (toward @ self.axis) * (source != "all alike"))
        tone = np.exp(2j * np.pi * self._step * (first + np.arange(count)))
        noise = self._rng.standard_normal((len(wave), 2 * count)).view(complex)
        return 0.2 * np.outer(wave, tone) + 0.02 * noise


class Heimdall:
    """Frames as Heimdall's iq_server.c sends them, with a natively aligned header.

    `spoil` maps a frame's number to changes of its header; such a frame holds loud noise.
    `mode` is "streaming", "silent" or "closed".
    """

    RATE_HZ, LENGTH = 100_000, 4096

    def __init__(self, antennas, spoil=lambda number: {}):
        self.antennas, self.spoil, self.mode = antennas, spoil, "streaming"
        self.frequency_hz, self.commands, self.ended = 700_000_000, [], threading.Event()
        self._listeners = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
        self.port, self.control_port = (one.getsockname()[1] for one in self._listeners)
        for listener, serve in zip(self._listeners, (self._stream, self._control), strict=True):
            threading.Thread(target=self._accept, args=(listener, serve), daemon=True).start()

    def close(self):
        self.mode = "closed"
        for listener in self._listeners:
            with suppress(OSError):
                listener.shutdown(socket.SHUT_RDWR)
            listener.close()

    def _accept(self, listener, serve):
        with suppress(OSError), listener.accept()[0] as link:
            serve(link)

    def _control(self, link):
        while (command := link.recv(128, socket.MSG_WAITALL)) and command[:4] != b"EXIT":
            self.commands.append(command)
            if command[:4] == b"FREQ":
                (self.frequency_hz,) = struct.unpack_from("Q", command, 4)
            link.sendall(b"FNSD" + bytes(124))

    def _stream(self, link):
        began_s, number, asking = time.monotonic(), -1, b"streaming"
        try:
            while link.recv(1024) == asking and self.mode != "closed":
                # Frames that nobody asks for in time are dropped.
                due = int((time.monotonic() - began_s) * self.RATE_HZ / self.LENGTH)
                asking, number = b"IQDownload", max(number + 1, due - 2)
                frame, end_s = self._frame(number), (number + 1) * self.LENGTH / self.RATE_HZ
                time.sleep(max(began_s + end_s - time.monotonic(), 0))
                while self.mode == "silent":
                    time.sleep(0.01)
                link.sendall(frame)
        finally:
            self.ended.set()

    def _frame(self, number):
        changes = self.spoil(number)
        samples = self.antennas.hear(number * self.LENGTH, self.LENGTH)
        if changes:
            samples = np.full_like(samples, 9)
        own = {"sync": 0x2BF7B95A, "type": 0, "delays": 1, "phases": 1, "noise": 0}
        own |= {"frequency": self.frequency_hz} | changes
        samples = samples[:, : 0 if own["type"] == 1 else None]
        end_ms = 1_800_000_000_000 + (number + 1) * self.LENGTH * 1000 // self.RATE_HZ
        header = struct.pack(
            "II16sIIIQQQIQIIQIII32IIIII192II",
            *(own["sync"], own["type"], b"kraken5", 0, len(samples), 0, own["frequency"]),
            *(2_400_000, self.RATE_HZ, samples.shape[1], end_ms, 4 * number, number, 0, 3, 32, 0),
            *[207] * 32,
            *(own["delays"], own["phases"], 6, own["noise"], *[0] * 192, 7),
        )
        return header + samples.astype(np.complex64).tobytes()


class Pluto:
    """An AD9361 behind an IIO daemon, for libiio and gr-iio. `values` are its attributes.

    `hear(first, count)` gives channels x count samples. While `silent`, nothing is answered.
    """

    def __init__(self, hear, channels=2):
        self.hear, self.silent = hear, False
        self.values = {
            ("phy", "tx_path_rates"): "BBPLL:983040000 DAC:122880000 T2:122880000 T1:61440000 "
            "TF:30720000 TXSAMP:7680000",
            ("phy", "OUTPUT", "voltage0", "sampling_frequency"): "30720000",
            ("adc", "INPUT", "voltage0", "sampling_frequency_available"): "30720000 3840000",
        }
        shared = "rf_bandwidth sampling_frequency quadrature_tracking_en"
        shared += " rf_dc_offset_tracking_en bb_dc_offset_tracking_en"
        phy = _channel("altvoltage0", "output", {"frequency": "out_altvoltage0_RX_LO_frequency"})
        phy += _channel("voltage0", "output", _files("out_voltage", "sampling_frequency"))
        phy += _channel("out", "input", _files("in_out", "voltage_filter_fir_en"))
        for n in range(channels):
            own = _files(f"in_voltage{n}", "gain_control_mode hardwaregain")
            phy += _channel(f"voltage{n}", "input", own | _files("in_voltage", shared))
        phy += '<attribute name="filter_fir_config"/><attribute name="tx_path_rates"/>'
        rates = _files("in_voltage", "sampling_frequency sampling_frequency_available")
        element = '<scan-element index="{}" format="le:S12/16&gt;&gt;0"/>'
        adc = "".join(
            _channel(f"voltage{n}", "input", rates, element.format(n)) for n in range(2 * channels)
        )
        doctype = DOCTYPE.replace("type CDATA", "filename CDATA #IMPLIED type CDATA").replace(
            "]>", "<!ELEMENT scan-element ANY><!ATTLIST scan-element index CDATA #IMPLIED "
            "format CDATA #IMPLIED>]>"
        )  # fmt: skip
        self.xml = (
            f'<?xml version="1.0"?>{doctype}<context name="network">'
            f'<device id="phy" name="ad9361-phy">{phy}</device><device id="adc" '
            f'name="cf-ad9361-lpc">{adc}<debug-attribute name="direct_reg_access"/></device>'
            "</context>"
        )
        self._server = IioServer(self, session=_PlutoSession)
        self.uri = self._server.uri

    def write(self, address, value):
        self.values[address] = value

    def close(self):
        self.silent = False
        self._server.close()


class _PlutoSession(IioSession):
    def answer(self, command, *words):
        pluto = self.server.board
        while pluto.silent:
            time.sleep(0.01)
        if command == "OPEN":
            self._mask, self._sent, self._began_s = words[2], 0, time.monotonic()
        if command in ("OPEN", "CLOSE"):
            return "0\n"
        if command != "READBUF":
            return super().answer(command, *words)
        channels = int(self._mask, 16).bit_count() // 2
        count = int(words[1]) // (4 * channels)
        samples = np.ascontiguousarray(pluto.hear(self._sent, count)[:channels].T)
        self._sent += count
        rate_hz = float(pluto.values["phy", "OUTPUT", "voltage0", "sampling_frequency"])
        time.sleep(max(self._began_s + self._sent / rate_hz - time.monotonic(), 0))
        data = np.rint(2048 * samples.view(float)).astype("<i2").tobytes()
        self.wfile.write(f"{len(data)}\n{self._mask}\n".encode() + data)
        return ""


def _files(prefix, names):
    return {name: f"{prefix}_{name}" for name in names.split()}


def _channel(name, side, files, first=""):
    listed = "".join(f'<attribute name="{key}" filename="{file}"/>' for key, file in files.items())
    return f'<channel id="{name}" type="{side}">{first}{listed}</channel>'
