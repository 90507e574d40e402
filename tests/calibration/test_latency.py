"""The latency meter on simulated streams. The probe block is run by the command's test."""

import numpy as np
import pytest

from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.timing.latency import LatencyMeter, latency_beams, latency_dwell_samples
from rulact.channel.array_model import ArrayModel
from rulact.channel.sample_stream import SampleStream
from rulact.channel.scene import random_scene
from rulact.commands import Command
from rulact.core.errors import RigError

RATE_HZ = 50e3
LENGTH = latency_dwell_samples(0.08, RATE_HZ)


def measure(elements=8, seed=0, switched=False, snr_db=35, **world):
    model = ArrayModel(random_scene(1, seed), elements, 0.47, seed=seed)
    stream = SampleStream(model, digital=False, sample_rate_hz=RATE_HZ, snr_db=snr_db, **world)
    beams, meter = latency_beams(elements, switched), LatencyMeter(10e3)
    setup = ViewSetup(
        *(
            0,
            0,
            0,
            1,
            [1, 0, 0],
            "analog-power",
            elements,
            0.47,
            len(beams),
            LENGTH,
            RATE_HZ,
            "none",
        )
    )
    for beam, weights in enumerate(beams):
        stream.obey(Command(beam, "beam", stream.position, LENGTH, 1024, weights=weights))
        latency = meter.add(Dwell(setup, beam, stream.position), stream.read(LENGTH))
    return latency


@pytest.mark.parametrize(
    "world",
    [
        {"latency_s": 0},
        {"latency_s": 0.003},
        {"latency_s": 0.078},
        {"latency_s": 0.05, "tone_hz": 13e3},
        {"latency_s": 0.05, "snr_db": 25},
        {"latency_s": 0.05, "signal": "any", "snr_db": 45},
        {"latency_s": 0.02, "switched": True},
    ],
)
def test_the_latency_is_found(world):
    latency = measure(**world)
    np.testing.assert_allclose(latency.delays_s, world["latency_s"], atol=0.005)
    assert world["latency_s"] < latency.latency_s <= 1.25 * world["latency_s"] + 0.01


@pytest.mark.parametrize("elements", [2, 3, 4, 8, 16])
def test_the_beams_differ_enough_wherever_the_source_is(elements):
    for seed in range(8):
        delays_s = measure(elements, seed, latency_s=0.03).delays_s
        np.testing.assert_allclose(delays_s, 0.03, atol=0.002)


@pytest.mark.parametrize("latency_s", [0.095, 0.13, 0.22, 0.31, 0.42, 0.53, 0.75, 0.92, 1.1, 2.0])
def test_a_latency_beyond_the_dwell_never_passes_for_a_short_one(latency_s):
    for seed in range(3):
        with pytest.raises(RigError, match="the latency is (far )?over 0.0(8|79) s"):
            measure(seed=seed, latency_s=latency_s)


def test_silence_gives_no_latency():
    with pytest.raises(RigError, match="transmitter"):
        measure(snr_db=-10)
