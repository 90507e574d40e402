"""The sweep against a radio in make-believe time, whose samples say when they were taken."""

import bisect

import numpy as np
import pytest

from rulact.acquire.cutter import DwellCutter
from rulact.acquire.plan import SweepPlan
from rulact.acquire.sweep import Sweep
from rulact.acquire.tone import ToneTracker, find_tone
from rulact.core.commands import Reply
from rulact.core.errors import RigError

RATE = 100e3


def dwells_of(seed, latency_s, delay_s, frame=1000, stall_s=0.0, backlog_s=0.0, losses=None):
    """For each dwell: its command, and those in force at its first and last sample."""
    rng, now_s = np.random.default_rng(seed), backlog_s
    changes_s, ids, pending = [-1.0], [0], []
    plan = SweepPlan(np.eye(3), 4, dwell_samples=2000, latency_s=latency_s)
    sweep = Sweep(plan, pending.append)
    cutter = DwellCutter(sweep)
    sweep.start(0)
    index, lost, found = 0, 0, []
    if losses == "tagged":
        cutter.note_tags(0, {"rx_time": (0, 0.0)})
    while sweep.state != "done":
        assert now_s < 200
        stalls = now_s > backlog_s + 1 and rng.random() < 0.01
        now_s += rng.exponential(0.002) + stalls * stall_s * rng.random()
        while pending:
            if (command := pending.pop(0)).kind != "hold":
                changes_s.append(now_s)
                ids.append(command.id)
                sweep.accept(Reply(command.id), now_s)
        arrived = int((now_s - delay_s) * RATE) // frame * frame
        count = min(arrived - index - lost, 8191)
        if count <= 0:
            continue
        times_s = (index + lost + np.arange(count)) / RATE
        cutter.note_arrival(index + count, now_s)
        used = 0
        while used < count:
            used, dwell, samples = cutter.cut([times_s], index, used, count)
            if dwell:
                ends = [ids[bisect.bisect(changes_s, t) - 1] for t in samples[0][[0, -1]]]
                found.append((ids[-1], *ends, dwell, samples[0][[0, -1]]))
        index += count
        if losses and rng.random() < 0.05:
            lost += int(rng.integers(1, 3000))
            if losses == "tagged":
                cutter.note_tags(index, {"rx_time": (0, (index + lost) / RATE)})
    assert len(found) == 12
    return found


def stale(found):
    return sum(first != wanted or last != wanted for wanted, first, last, *_ in found)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    "radio",
    [
        {"latency_s": 0.065, "delay_s": 0.05},
        {"latency_s": 0.065, "delay_s": 0.05, "stall_s": 3},
        {"latency_s": 0.065, "delay_s": 0.05, "backlog_s": 4.4},
        {"latency_s": 0.5, "delay_s": 0.02, "frame": 44000, "backlog_s": 4.4, "stall_s": 1},
        {"latency_s": 0.065, "delay_s": 0.05, "losses": "untagged"},
    ],
)
def test_no_stale_sample_enters_a_dwell(seed, radio):
    assert stale(dwells_of(seed, **radio)) == 0


def test_too_short_a_latency_does_let_them_in():
    assert stale(dwells_of(0, latency_s=0.01, delay_s=0.05)) > 6


@pytest.mark.parametrize("seed", range(6))
def test_rx_time_keeps_dwells_whole_and_in_their_true_place(seed):
    found = dwells_of(seed, latency_s=0.065, delay_s=0.05, stall_s=1, losses="tagged")
    assert stale(found) == 0
    for *_, dwell, times_s in found:
        assert times_s * RATE == pytest.approx([dwell.start, dwell.start + 1999])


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
