"""Enough of the IIO daemon, and of a CN0566 behind it, for pyadi-iio's own class to drive."""

import errno
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from rulact.core.array.geometry import Array

_MAX_BYTES = 4096
# Each chip's four channels, as the board wires them to its elements 1 to 8.
_WIRING = {"BEAM0": (7, 8, 5, 6), "BEAM1": (3, 4, 1, 2)}
_PHASE_STEP_DEG = 2.8125
_ATTENUATOR = 10 ** (-15 / 20)
_CHIP_ATTRIBUTES = """label rx_load_spi tx_load_spi sequencer_enable beam_mem_enable bias_mem_enable
    pol sw_drv_en_pol tr_source tr_spi sw_drv_en_tr sw_drv_tr_state rx_vga_enable rx_vm_enable
    rx_lna_enable bias_current_rx_lna bias_current_rx tx_vga_enable tx_vm_enable tx_drv_enable
    bias_current_tx_drv bias_current_tx rx_en tx_en lna_bias_out_enable"""
_PLL_ATTRIBUTES = """frequency frequency_deviation_range frequency_deviation_step powerdown
    frequency_deviation_time ramp_mode ramp_mode_available"""
_PLL_DEBUG = """adi,delay-start-word adi,clk-div-mode adi,delay-start-enable adi,ramp-delay-enable
    adi,txdata-trigger-delay-enable adi,single-full-triangle-enable adi,txdata-trigger-enable
    adi,delay-clk-sel-pfd-x-clk1-enable"""
_PINS = "vctrl_1 vctrl_2 div_mr div_s0 div_s1 div_s2 rx_load tr tx_sw muxout"


class PhaserBoard:
    """The attributes of a CN0566. `on_latch` gets the 8 weights whenever a chip latches."""

    def __init__(self, on_latch: Callable[[Array], None]) -> None:
        self._on_latch, self._lock = on_latch, threading.Lock()
        self.weights = np.zeros(8, complex)
        self.values: dict[tuple[str, ...], str] = {(chip, "label"): chip for chip in _WIRING}
        self.values["pll", "OUTPUT", "altvoltage0", "ramp_mode_available"] = "disabled"
        pins = ""
        for index, pin in enumerate(_PINS.split()):
            side = "input" if pin == "muxout" else "output"
            pins += _channel(f"voltage{index}", side, "raw label")
            self.values["pins", side.upper(), f"voltage{index}", "label"] = pin
        chip = "".join(
            _channel(f"voltage{index}", "input", "phase hardwaregain attenuation powerdown")
            for index in range(4)
        )
        chip += _tags("attribute", _CHIP_ATTRIBUTES) + _tags("debug-attribute", "direct_reg_access")
        pll = _channel("altvoltage0", "output", _PLL_ATTRIBUTES)
        devices = [
            *((name, "adar1000", chip) for name in _WIRING),
            ("pll", "adf4159", pll + _tags("debug-attribute", _PLL_DEBUG)),
            ("pins", "one-bit-adc-dac", pins),
            ("monitor", "ad7291", _channel("temp0", "input", "raw mean_raw scale")),
        ]
        body = "".join(f'<device id="{i}" name="{name}">{xml}</device>' for i, name, xml in devices)
        self.xml = f'<?xml version="1.0"?>{DOCTYPE}<context name="network">{body}</context>'

    @property
    def lo_hz(self) -> float:
        return 4 * float(self.values.get(("pll", "OUTPUT", "altvoltage0", "frequency"), 0))

    def write(self, address: tuple[str, ...], value: str) -> None:
        if address[-1] in ("phase", "hardwaregain", "frequency") and not np.isfinite(float(value)):
            raise ValueError(value)
        with self._lock:
            self.values[address] = value
            if address[1:] == ("rx_load_spi",) and address[0] in _WIRING:
                self.weights = self.weights.copy()
                for channel, element in enumerate(_WIRING[address[0]]):
                    self.weights[element - 1] = self._weight(address[0], channel)
                self._on_latch(self.weights)

    def _weight(self, chip: str, channel: int) -> complex:
        def value(name: str, default: str) -> str:
            return self.values.get((chip, "INPUT", f"voltage{channel}", name), default)

        if value("powerdown", "1") != "0":
            return 0j
        gain = float(value("hardwaregain", "0")) / 127
        gain *= _ATTENUATOR if value("attenuation", "1") == "0" else 1
        phase_deg = round(float(value("phase", "0")) / _PHASE_STEP_DEG) * _PHASE_STEP_DEG
        return gain * np.exp(1j * np.radians(phase_deg))


class IioServer(socketserver.ThreadingTCPServer):
    """Serves `board` on the loopback address, from its own thread. Port 0 takes a free one."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, board: PhaserBoard, port: int = 0, session: Any = None) -> None:
        super().__init__(("127.0.0.1", port), session or IioSession)
        self.board = board
        self.uri = f"ip:127.0.0.1:{self.server_address[1]}"
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class IioSession(socketserver.StreamRequestHandler):
    """One connection, for attributes only."""

    server: IioServer

    def handle(self) -> None:
        self.connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with suppress(OSError):
            while line := self.rfile.readline(_MAX_BYTES):
                words = line.decode(errors="replace").split()
                if words == ["EXIT"]:
                    return
                try:
                    self.wfile.write(self.answer(*words).encode() if words else b"")
                except (ValueError, IndexError):
                    self.wfile.write(f"{-errno.EINVAL}\n".encode())

    def answer(self, command: str, *words: str) -> str:
        board = self.server.board
        if command == "VERSION":
            return "0.24.0000000\n"
        if command == "TIMEOUT":
            return "0\n"
        if command == "PRINT":
            return f"{len(board.xml)}\n{board.xml}\n"
        if command == "READ":
            value = board.values.get(words, "0") + "\0"
            return f"{len(value.encode())}\n{value}\n"
        if command != "WRITE" or not 0 <= int(words[-1]) <= _MAX_BYTES:
            raise ValueError(command)
        data = self.rfile.read(int(words[-1]))
        board.write(words[:-1], data.decode().strip("\0\n "))
        return f"{len(data)}\n"


def _tags(tag: str, names: str) -> str:
    return "".join(f'<{tag} name="{name}"/>' for name in names.split())


def _channel(name: str, side: str, attributes: str) -> str:
    return f'<channel id="{name}" type="{side}">{_tags("attribute", attributes)}</channel>'


# libiio validates what it is sent, and complains on standard error without this.
DOCTYPE = (
    "<!DOCTYPE context ["
    + "".join(
        f"<!ELEMENT {tag} ANY><!ATTLIST {tag} id CDATA #IMPLIED name CDATA #IMPLIED "
        "type CDATA #IMPLIED>"
        for tag in ("context", "device", "channel", "attribute", "debug-attribute")
    )
    + "]>"
)
