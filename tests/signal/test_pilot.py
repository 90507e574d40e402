"""The pilot in a band that is not quiet, for every receiver."""

import itertools
import re

import numpy as np
import pytest

from rulact.acquire.signal.combine import Combiner
from rulact.core.errors import InputError
from support.air import RIGS, Emitter, codes, dwells, misfit_db, scan_of

HERE, THERE = (40, 20), (-60, 5)
UNLOCKED = [rig for rig in RIGS if rig[1] != "clock"]
CLEAN_DB = -26  # the noise alone leaves -30


def iq_imbalance(samples):
    return samples.real + 1.05j * (samples.imag * np.cos(0.03) + samples.real * np.sin(0.03))


def silent_at(orientation):
    return lambda at: float(at != orientation)


@pytest.mark.parametrize("rig", RIGS)
@pytest.mark.parametrize(("apart_hz", "level_db"), [(4000, 1), (-1000, -10), (200, 40)])
def test_another_carrier_is_left_out_and_reported(rig, apart_hz, level_db):
    scan = scan_of([Emitter(HERE), Emitter(THERE, 10e3 + apart_hz, 10 ** (level_db / 20))], rig)
    assert misfit_db(scan, HERE) < CLEAN_DB
    assert codes(scan) == ["interference"]
    said_khz = re.search(r"tone at (\S+) kHz", scan.metadata["warnings"][0])[1]
    assert float(said_khz) == pytest.approx(10 + apart_hz / 1e3, abs=0.02)
    assert scan.noise_power.mean() < 4 / 1024


@pytest.mark.parametrize("rig", RIGS)
def test_a_radios_own_spur_and_image_are_no_finding(rig):
    scan = scan_of([Emitter(HERE, amplitude=10)], rig, radio=lambda x: iq_imbalance(x) + 30)
    assert scan.metadata["warnings"] == []
    assert misfit_db(scan, HERE) < -45


def narrow_filter(samples):
    passed = 1 / (1 + ((np.fft.fftfreq(len(samples)) - 0.1) / 0.02) ** 16) + 1e-4
    return np.fft.ifft(np.fft.fft(samples, axis=0) * passed[:, None], axis=0)


@pytest.mark.parametrize("rig", UNLOCKED)
def test_a_narrow_filter_and_phase_noise_are_no_finding(rig):
    rng = np.random.default_rng(0)

    def wander(samples):
        return samples * np.exp(0.01j * np.cumsum(rng.normal(size=(len(samples), 1)), axis=0))

    assert codes(scan_of([Emitter(HERE, 10.1e3)], rig, radio=narrow_filter)) == []
    assert codes(scan_of([Emitter(HERE, 10.28e3, 30)], rig, radio=wander)) == []


@pytest.mark.parametrize("rig", RIGS)
def test_an_iq_image_gives_way_to_its_tone_and_a_pilot_does_not(rig):
    scan = scan_of([Emitter(HERE, -10e3, 30)], rig, radio=iq_imbalance)
    assert misfit_db(scan, HERE) < -50
    assert "IQ image" in scan.metadata["findings"][0]["text"]
    assert misfit_db(scan_of([Emitter(HERE), Emitter(THERE, -10e3, 10)], rig), HERE) < CLEAN_DB


@pytest.mark.parametrize("rig", [RIGS[0], RIGS[3], RIGS[5]])
@pytest.mark.parametrize(
    "emitters",
    [
        [Emitter(HERE, amplitude=silent_at(0)), Emitter(THERE, 12e3, 2)],
        [Emitter(HERE, amplitude=silent_at(3)), Emitter(THERE, 10.6e3, 2)],
        [Emitter(HERE, amplitude=silent_at(3)), Emitter(THERE, 10.7e3, lambda at: 2.0 * (at > 2))],
        [Emitter(HERE), Emitter(THERE, 15e3, 30, width_hz=8e3)],
    ],
    ids=["null at first", "null later", "newcomer in the null", "wide neighbour"],
)
def test_no_neighbour_stands_in_for_the_pilot(rig, emitters):
    scan = scan_of(emitters, rig)
    assert misfit_db(scan, HERE) < CLEAN_DB
    assert set(codes(scan)) == {"interference"}


@pytest.mark.parametrize("rig", UNLOCKED)
def test_a_drifting_pilot_is_followed_past_where_its_neighbour_was(rig):
    pilot = Emitter(HERE, lambda at: 10.3e3 + 400 * at)
    assert codes(scan_of([pilot], rig)) == []
    scan = scan_of([pilot, Emitter(THERE, lambda at: 11.8e3 + 400 * at, 3)], rig)
    assert misfit_db(scan, HERE) < CLEAN_DB
    assert scan.metadata["tone_hz"] == pytest.approx(12.7e3, abs=10)


def test_a_carrier_that_begins_in_a_later_scan_is_noticed():
    late = Emitter(THERE, 10.4e3, lambda at: 30.0 * (at > 9))
    scan = scan_of([Emitter(HERE), late], RIGS[3], scans=3)
    assert (codes(scan), misfit_db(scan, HERE) < CLEAN_DB) == (["interference"], True)


def test_a_tone_elsewhere_is_named_and_one_off_the_shared_clock_is_refused():
    scan = scan_of([Emitter(HERE, -11e3)])
    assert (codes(scan)[0], "-11 kHz" in scan.metadata["warnings"][0]) == ("no_signal", True)
    for hz in (10_020, 10_900):
        with pytest.raises(InputError, match="does not share the clock"):
            scan_of([Emitter(HERE, hz)], RIGS[3], radio=lambda samples: samples + 30)


@pytest.mark.parametrize("rig", RIGS[3:])
@pytest.mark.parametrize("late", [150, 500])
def test_beams_that_change_within_their_dwells_are_no_second_tone(rig, late):
    stream = list(dwells([Emitter(HERE, amplitude=3)], rig))
    combiner, findings = Combiner(), []
    for (before, old), (dwell, new) in itertools.pairwise([stream[0], *stream]):
        stale = old[:late] * np.exp(0.2j * np.pi * (dwell.start - before.start))
        view = combiner.add(dwell, np.vstack([stale, new[late:]]))
        findings += view.findings if view else []
    assert findings == []


def test_the_values_do_not_depend_on_how_the_dwells_come():
    stream = list(dwells([Emitter(HERE), Emitter(THERE, 10.5e3, 5)], RIGS[4]))
    labels, samples = zip(*stream, strict=True)
    together, apart = Combiner().add_many(labels, np.array(samples)), Combiner()
    singly = [view for pair in stream if (view := apart.add(*pair))]
    np.testing.assert_array_equal([v.values for v in together], [v.values for v in singly])


@pytest.mark.parametrize(("sent", "read"), [(4, 5), (5, 4), (3, 2), (8, 6)])
@pytest.mark.parametrize("width_hz", [0, 20e3])
def test_a_stream_of_another_channel_count_is_an_error(sent, read, width_hz):
    emitter, combiner = Emitter(HERE, 10.3e3, 3, width_hz), Combiner()
    labels = [dwell for dwell, _ in dwells([], RIGS[0], elements=read)]
    stream = dwells([emitter], RIGS[0], elements=sent, length=2048)
    with pytest.raises(InputError, match=f"have {sent} channels.*as {read}"):
        for dwell, (_, samples) in zip(labels, stream, strict=True):
            combiner.add(dwell, samples.ravel()[: 1024 * read].reshape(-1, read))
