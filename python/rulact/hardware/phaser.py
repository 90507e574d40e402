"""Analog Devices' CN0566 Phaser: two ADAR1000s and a synthesiser, through pyadi-iio."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError, MissingDependencyError, RigError
from rulact.hardware.addresses import checked_address
from rulact.settings.drivers import PhaserSettings
from rulact.settings.keywords import takes

ELEMENTS = 8
PHASE_STATES = 128
PHASE_STEP_DEG = 360 / PHASE_STATES


class PhaserBeamformer:
    """Sets the board so that `frequency_hz` comes out at `if_hz`, where the radio is tuned.

    Its oscillator lies above the signal, so the radio's two channels must be summed and
    conjugated. `element_order` lists the board's elements (1 to 8) from the array's first to its
    last; any that it leaves out are muted. A weight of 1 gets `gain_code`.
    """

    @takes(PhaserSettings)
    def __init__(self, settings: PhaserSettings) -> None:
        self._uri = checked_address("uri", settings.uri)
        self._lo_hz = settings.frequency_hz + settings.if_hz
        self._gain_code, self._timeout_s = settings.gain_code, settings.timeout_s
        order = settings.element_order
        self.element_order = [checks.whole("element_order", n, 1, ELEMENTS) for n in order]
        if len(set(self.element_order)) < max(len(self.element_order), 2):
            raise InputError("element_order must list 2 to 8 of the board's elements, each once")
        self._board: Any = None
        self._written: dict[tuple[int, str], Any] = {}

    def __str__(self) -> str:
        return f"Phaser at {self._uri}"

    def open(self) -> None:
        try:
            from adi.cn0566 import CN0566
        except (ImportError, OSError, AttributeError) as error:
            raise MissingDependencyError(
                f"the Phaser needs pyadi-iio and libiio ({error}): "
                "pip install pyadi-iio pylibiio==0.25"
            ) from None
        with self._reporting():
            board = CN0566(uri=self._uri)
            board.ctx.set_timeout(round(self._timeout_s * 1000))
            board.configure("rx")
            board.lo = self._lo_hz
            board.enable = 0  # loads the synthesiser's registers; 0 means running
        self._board, self._written = board, {}

    def set_weights(self, weights: Array) -> Array:
        if len(weights) != len(self.element_order):
            raise InputError(
                f"the sweep has {len(weights)} elements and the Phaser {len(self.element_order)}: "
                "correct elements or element_order"
            )
        codes = np.rint(self._gain_code * np.abs(weights) / max(np.abs(weights).max(), 1))
        states = np.rint(np.angle(weights, deg=True) / PHASE_STEP_DEG) % PHASE_STATES
        wanted = dict(zip(self.element_order, zip(codes, states, strict=True), strict=True))
        with self._reporting():
            # The board's own helpers latch after each element, or latch the transmit side.
            for number, element in self._board.elements.items():
                code, state = wanted.get(number, (0, 0))
                for name, value in (
                    ("rx_gain", int(code)),
                    ("rx_attenuator", not code),
                    ("rx_phase", float(state * PHASE_STEP_DEG)),
                ):
                    if self._written.get((number, name)) != value:
                        setattr(element, name, value)
                        self._written[number, name] = value
            self._board.latch_rx_settings()
        return codes / self._gain_code * np.exp(2j * np.pi * states / PHASE_STATES)

    def close(self) -> None:
        self._board = None

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # pyadi-iio raises bare Exceptions
            raise RigError(
                f"the Phaser at {self._uri} failed ({error}): check its power, network and uri"
            ) from None
