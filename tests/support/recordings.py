"""Recordings for the tests, and what other tools make of them."""

import json

import numpy as np

from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.files.sigmf.recording import Recorder

AXES = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
DIRECTION = np.array([0.6, 0.64, 0.48])  # azimuth 46.85, elevation 28.69
ELEMENTS, LENGTH = 4, 16
EXPECTED = 0.5 * np.exp(2j * np.pi * 0.47 * np.outer(DIRECTION, np.arange(ELEMENTS) - 1.5))


def dwells(scans=1):
    """A single antenna's dwells in a one-path channel, with the pilot at a quarter of the rate."""
    start = 0
    for scan in range(scans):
        for orientation, axis in enumerate(AXES):
            setup = ViewSetup(
                *(7, scan, orientation, 3, axis, "single", ELEMENTS, 0.47, ELEMENTS, LENGTH),
                *(8000.0, "clock"),
                final=orientation == 2,
                time=1.8e9,
                carrier_hz=2.4e9,
            )
            for beam in range(ELEMENTS):
                start += LENGTH + 5
                tone = 1j ** ((start + np.arange(LENGTH)) % 4)
                samples = EXPECTED[orientation, beam] * tone[:, None]
                yield Dwell(setup, beam, start), samples.astype(np.complex64)


def write_recording(path, scans=1):
    """Returns the metadata file."""
    recorder = Recorder(path)
    recorder.describe_combiner({"pilot_hz": 2000.0})
    for dwell, samples in dwells(scans):
        recorder.add(dwell, samples)
    recorder.close()
    return recorder.path


def edit_meta(path, change, **form):
    meta = json.loads(path.read_text())
    change(meta)
    path.write_text(json.dumps(meta, **form))
