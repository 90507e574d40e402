"""Streams written out plainly, through the combiner and the assembler with no flowgraph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.signal.combine import Combiner
from rulact.core.array.geometry import separation_deg, standard_axes, unit_vector

RATE_HZ, SPACING = 100e3, 0.47
# Each receiver with each thing that may keep its phase.
RIGS = [
    ("digital", "none"),
    ("digital", "clock"),
    ("digital", "antenna"),
    ("analog", "clock"),
    ("analog", "antenna"),
    ("analog-power", "none"),
    ("single", "clock"),
]


@dataclass
class Emitter:
    """A tone, or noise of `width_hz`. `hz` and `amplitude` may be functions of the orientation."""

    toward_deg: tuple
    hz: Any = 10e3
    amplitude: Any = 1.0
    width_hz: float = 0.0

    def at(self, orientation, times_s, rng):
        hz, size = (v(orientation) if callable(v) else v for v in (self.hz, self.amplitude))
        tone = size * np.exp(2j * np.pi * hz * times_s)
        if not self.width_hz:
            return tone
        inside = np.abs(np.fft.fftfreq(2 * len(tone), 1 / RATE_HZ)) <= self.width_hz / 2
        spectrum = noise(rng, len(inside)) * inside
        return tone * np.fft.ifft(spectrum)[: len(tone)] * len(inside) / np.sqrt(inside.sum())


def noise(rng, *shape):
    return rng.standard_normal((*shape, 2)) @ [0.5**0.5, 0.5**0.5 * 1j]


def steering(toward_deg, axis, elements):
    places = (np.arange(elements) - (elements - 1) / 2) * SPACING
    return np.exp(2j * np.pi * places * (unit_vector(*toward_deg) @ axis))


def dwells(emitters, rig, *, elements=5, length=1024, rms=1.0, radio=None, errors=None, seed=0,
           scans=1, **fields):  # fmt: skip
    """`errors` (U x U) acts on the elements, and `radio` on each dwell's N x C samples."""
    (receiver, reference), rng, start = rig, np.random.default_rng(seed), 0
    beams = {"digital": 1, "analog-power": 2 * elements - 1}.get(receiver, elements)
    steps = 2 * np.pi * (np.arange(beams) - (beams - 1) / 2) / beams
    weights = np.exp(-1j * np.outer(steps, np.arange(elements) - (elements - 1) / 2))
    weights = np.eye(elements)[:, None] if receiver == "single" else weights[:, None]
    weights = np.eye(elements)[None] if receiver == "digital" else weights
    for view in range(7 * scans):
        scan, orientation = divmod(view, 7)
        axis = standard_axes()[orientation]
        layout = receiver, elements, SPACING, beams, length, RATE_HZ, reference
        setup = ViewSetup(1, scan, orientation, 7, list(axis), *layout, **fields)
        setup.final = orientation == 6
        for beam, rows in enumerate(weights):
            start += length + 137
            times_s = (start + np.arange(length)) / RATE_HZ
            sent = np.array([one.at(view, times_s, rng) for one in emitters]).reshape(-1, length)
            waves = np.reshape(
                [steering(e.toward_deg, axis, elements) for e in emitters], (-1, elements)
            )
            heard = sent.T @ (waves if errors is None else waves @ errors.T)
            samples = (heard + rms * noise(rng, length, elements)) @ rows.T
            if reference == "antenna":
                samples = np.c_[samples, sent.sum(axis=0) + rms * noise(rng, length)]
            samples = radio(samples) if radio else samples
            yield Dwell(setup, beam, start), samples.astype(np.complex64)


def scan_of(emitters, rig=RIGS[0], combiner=None, **stream):
    combiner, assembler = Combiner(full_scale=0, **combiner or {}), ScanAssembler()
    for dwell, samples in dwells(emitters, rig, **stream):
        if view := combiner.add(dwell, samples):
            assembler.add(view)
    return assembler.scan


def codes(scan):
    return [finding["code"] for finding in scan.metadata["findings"]]


def misfit_db(scan, toward_deg, orientations=slice(None)):
    """What a scan holds beyond one plane wave of any level, against that wave."""
    waves = np.array([steering(toward_deg, axis, scan.elements) for axis in scan.axes])
    values = scan.measured
    if scan.power_only:
        places = np.arange(scan.elements) - (scan.elements - 1) / 2
        waves, values = np.abs(waves @ np.exp(-1j * np.outer(places, scan.beam_steps))), values**0.5
    waves, values = waves[orientations], values[orientations]
    own = np.sum(np.abs(np.sum(values * waves.conj(), 1)) ** 2 / np.sum(np.abs(waves) ** 2, 1))
    return 10 * np.log10(max(np.sum(np.abs(values) ** 2) / own - 1, 1e-12))


def errors_deg(paths, directions_deg):
    return [
        min((separation_deg(path.direction, unit_vector(*to)) for path in paths), default=180)
        for to in directions_deg
    ]
