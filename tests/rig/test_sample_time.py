"""The sweep against a radio in make-believe time, whose samples say when they were taken."""

import bisect
from dataclasses import dataclass, field

import numpy as np
import pytest

from rulact.acquire.control.cutter import DwellCutter
from rulact.acquire.control.sweep import Sweep
from rulact.acquire.plan import SweepPlan
from rulact.acquire.signal.tone import ToneTracker, find_tone
from rulact.commands import Reply
from rulact.core.array.geometry import standard_axes
from rulact.core.errors import RigError

RATE = 100e3


@dataclass
class Outcome:
    dwells: list = field(default_factory=list)
    times_s: list = field(default_factory=list)  # of each dwell's first and last sample
    stale: int = 0  # dwells with a sample from another beam
    mixed: dict = field(default_factory=dict)  # the same, of each beam's last dwell
    seconds: float = 0.0
    lost: int = 0


def scan(
    seed,
    latency_s=0.065,
    delay_s=0.05,
    frame=1000,
    stall_s=0.0,
    catch_up=np.inf,
    backlog_s=0.0,
    loss=0.0,
    dropout=(np.inf, 0.0),
    tagged=False,
    lag=(np.inf, 0.0),
    **plan,
):
    """The radio drops `loss` of its frames, and all from `dropout[0]` s for `dropout[1]` s.

    The host stalls now and then, and afterwards reads at `catch_up` times the radio's rate.
    From `lag[0]` s, for `lag[1]` s, all samples come half a second late.
    """
    rng = np.random.default_rng(seed)
    starts_s = np.arange(int(200 * RATE) // frame) * frame / RATE
    dropped = (rng.random(len(starts_s)) < loss) | (
        abs(starts_s - dropout[0] - dropout[1] / 2) < dropout[1] / 2
    )
    settings = {"axes": np.eye(3), "elements": 4, "dwell_samples": 2000} | plan
    changes_s, ids, pending = [-1.0], [0], []
    sweep = Sweep(SweepPlan(latency_s=latency_s, **settings), pending.append)
    cutter, got = DwellCutter(sweep), Outcome()
    sweep.start(0)
    index, now_s, gap = 0, backlog_s, tagged
    while sweep.state != "done":
        assert now_s < 200
        step_s = rng.exponential(0.002)
        stalls = now_s > backlog_s + 1 and rng.random() < 0.01 / (1 + 10 * (catch_up < np.inf))
        now_s += step_s + stalls * stall_s * rng.random()
        while pending:
            if (command := pending.pop(0)).kind != "hold":
                changes_s.append(now_s)
                ids.append(command.id)
                sweep.accept(Reply(command.id), now_s)
        late_s = delay_s + 0.5 * (0 < now_s - lag[0] < lag[1])
        arrived = int((now_s - late_s) * RATE) // frame * frame
        room = int(min(8191, catch_up * step_s * RATE))
        count = 0
        while (place := index + got.lost + count) < arrived and count < room:
            if not dropped[place // frame]:
                count += min(frame - place % frame, room - count)
            elif count:
                break
            else:
                got.lost, gap = got.lost + frame, tagged
        if not count:
            continue
        times_s = (index + got.lost + np.arange(count)) / RATE
        if gap:
            cutter.note_tags(index, {"rx_time": (0, times_s[0])})
        else:
            cutter.check_loss(index, index + count, 0, now_s)
        cutter.sweep.clock.observe(index + count, now_s)
        used, gap = 0, False
        while used < count:
            used, dwell, samples = cutter.cut([times_s], index, used, count)
            if dwell:
                ends = [ids[bisect.bisect(changes_s, t) - 1] for t in samples[0][[0, -1]]]
                got.mixed[dwell.setup.orientation, dwell.beam] = ends != [ids[-1]] * 2
                got.stale += ends != [ids[-1]] * 2
                got.dwells.append(dwell)
                got.times_s.append(samples[0][[0, -1]])
        index += count
    got.seconds = now_s - backlog_s
    return got


def torn(got):
    return sum(round((b - a) * RATE) != 1999 for a, b in got.times_s)


def locked(got):
    return all(dwell.setup.phase_locked for dwell in got.dwells)


def reported(got):
    return sum(dwell.lost for dwell in got.dwells)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "radio",
    [
        {},
        {"stall_s": 3},
        {"stall_s": 1, "catch_up": 1.3},
        {"backlog_s": 4.4},
        {"latency_s": 0.5, "delay_s": 0.02, "frame": 44000, "backlog_s": 4.4, "stall_s": 0.1},
    ],
)
def test_lag_lets_no_stale_sample_in_and_is_not_taken_for_loss(seed, radio):
    got = scan(seed, **radio)
    assert (got.stale, reported(got), locked(got), len(got.dwells)) == (0, 0, True, 12)


def test_too_short_a_latency_does_let_them_in():
    assert scan(0, latency_s=0.01).stale > 6


@pytest.mark.parametrize("seed", range(6))
def test_rx_time_keeps_dwells_whole_and_in_their_true_place(seed):
    got = scan(seed, stall_s=0.1, loss=0.05, tagged=True)
    assert (got.stale, torn(got), locked(got), len(got.dwells)) == (0, 0, True, 12)
    assert reported(got) == got.lost > 0
    assert [dwell.start for dwell in got.dwells] == pytest.approx(
        [a * RATE for a, _ in got.times_s]
    )


@pytest.mark.parametrize("frame", [50, 500, 2000])
@pytest.mark.parametrize(
    "rig",
    [
        {"receiver": "analog-power", "latency_s": 0.03, "delay_s": 0.01},
        {"elements": 16, "latency_s": 0.005, "delay_s": 0.001, "dwell_samples": 1024},
        {"receiver": "digital", "latency_s": 0.5},
    ],
)
def test_losing_one_sample_in_twenty_costs_little_more_than_that(rig, frame):
    settings = {"axes": standard_axes(), "frame": frame} | rig
    sound, lossy = scan(0, **settings), scan(0, loss=0.05, **settings)
    assert lossy.seconds <= 1.3 * sound.seconds
    assert lossy.stale == 0
    assert lossy.lost / 2 < reported(lossy) < 1.05 * lossy.lost  # the last losses lack proof
    assert (locked(sound), locked(lossy)) == (True, False)
    broken = any(one.code == "broken_sweep" for one in lossy.dwells[-1].setup.findings)
    assert broken == ("receiver" not in rig)


@pytest.mark.parametrize("at_s", np.linspace(0.4, 1.1, 8))
def test_a_dropout_costs_its_time_and_leaves_no_view_across_it(at_s):
    sound, got = scan(1, frame=100), scan(1, frame=100, dropout=(at_s, 0.5))
    assert got.seconds < sound.seconds + 0.5 + 0.55  # with the proof, and one view again
    assert (got.stale, torn(got), locked(got)) == (0, 0, False)
    assert reported(got) == pytest.approx(0.5 * RATE, rel=0.02)
    for last in (index for index, dwell in enumerate(got.dwells) if dwell.beam == 3):
        assert not got.times_s[last - 3][0] < at_s < got.times_s[last][1]


@pytest.mark.parametrize("from_s", [0.7, 0])  # it passes for a loss, or for the stream's delay
def test_views_taken_in_a_steady_lag_are_measured_again_once_it_shows(from_s):
    got = scan(0, axes=standard_axes(), lag=(from_s, 1.5))
    assert got.stale > 4 and not any(got.mixed.values()) and len(got.mixed) == 28
    assert got.dwells[-1].setup.phase_locked and got.dwells[-1].setup.final


def test_a_radio_that_starts_with_a_backlog_may_lose_its_long_frames():
    radio = {"latency_s": 1, "frame": 44000, "backlog_s": 4.4, "axes": standard_axes()}
    sound, lossy = scan(0, **radio), scan(0, loss=0.05, **radio)
    assert lossy.stale == 0 < reported(lossy) and lossy.seconds < 1.3 * sound.seconds


def test_a_long_loss_before_the_first_dwell_is_reported_and_keeps_the_lock():
    got = scan(0, frame=100, latency_s=0.4, dropout=(0.25, 0.5))
    assert reported(got) and locked(got)


def test_a_reference_antenna_keeps_the_lock_through_a_loss():
    got = scan(0, dropout=(0.6, 0.2), phase_reference="antenna")
    assert reported(got) and locked(got)


def test_a_stream_at_half_its_stated_rate_is_an_error_not_a_loss():
    sweep = Sweep(SweepPlan(receiver="digital"), lambda command: None)
    cutter = DwellCutter(sweep)
    sweep.start(0)
    sweep.accept(Reply(sweep.awaited.id), 0.0)
    with pytest.raises(RigError, match="check that sample_rate_hz"):
        for step in range(1, 3000):
            index, now_s = 2500 * step, 0.05 * step
            cutter.check_loss(index - 2500, index, 0, now_s)
            cutter.sweep.clock.observe(index, now_s)
            cutter.check_lag(index, now_s)


def test_endless_overflows_are_an_error():
    sweep = Sweep(SweepPlan(receiver="digital"), lambda command: None)
    sweep.start(0)
    sweep.accept(Reply(sweep.awaited.id, sample=0), 0.0)
    with pytest.raises(RigError, match="lower the sample rate"):
        for index in range(1, 100):
            sweep.disrupt(index, in_dwell=True, phase_lost=False, stale=False)


def noise(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)).astype(np.complex64)


def test_the_tracker_follows_a_wandering_tone_through_weak_beams():
    rng, tracker = np.random.default_rng(0), ToneTracker(0.1, 0.08)
    for step in range(60):
        cycles, amplitude = 0.123 + 2e-5 * step, 0.0 if step % 3 == 2 else 1.0
        tone = amplitude * np.exp(2j * np.pi * cycles * np.arange(1024))[:, None]
        tracker.update(tone + noise(rng, 1024, 1) + 5)  # and a spur at 0 Hz
        assert tracker.cycles == pytest.approx(cycles, abs=0.1 / 1024)


@pytest.mark.parametrize("channels", [1, 5])
def test_noise_is_not_taken_for_a_tone(channels):
    rng = np.random.default_rng(1)
    assert not any(find_tone(noise(rng, 512, channels), 0.1, 0.08) for _ in range(300))
