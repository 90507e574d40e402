"""The sparse fit of sweeps that are written out plainly."""

from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from rulact import InputError, Scan, synthesize
from rulact.core.array import codebook
from rulact.core.errors import Cancelled, FusionError
from rulact.core.pipeline import fuse
from rulact.core.spectrum.grid import Grid
from rulact.core.wideband import limits
from support.sweeps import AXES, BAND, ROOM, C, Ray, errors, plain_sweep

pytestmark = pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
DETUNING = (BAND - 5.5e9) / 1e9
RNG = np.random.default_rng(0)


def codes(result):
    return [finding.code for finding in (*result.findings, *result.caveats)]


def assert_room(result, shift_ns=0.0, expected=()):
    apart, _ = errors(result.paths, ROOM, shift_ns)
    assert len(result.paths) == len(ROOM)
    assert np.all(apart < [1.0, 0.02, 0.4])
    assert codes(result) == list(expected)


def test_a_noise_free_sweep_is_recovered_exactly_at_the_origin_and_the_carrier():
    centers = 2 * np.roll(AXES, 1, axis=0)
    result = synthesize(
        plain_sweep(ROOM, snr_db=200, centers=centers, carrier_hz=5.2e9), step_deg=5
    )
    apart, paths = errors(result.paths, ROOM)
    assert len(result.paths) == len(ROOM)
    assert apart.max() < 2e-3
    for path, ray in zip(paths, ROOM, strict=True):
        assert path.range_m == pytest.approx(C * ray.delay_ns * 1e-9, abs=1e-3)
        assert path.phase_deg == pytest.approx(ray.phase_deg, abs=0.1)
        assert path.cone_deg is None


def test_the_pictures_peak_at_the_paths():
    result = synthesize(plain_sweep(ROOM))
    assert_room(result)
    assert result.noise_db == pytest.approx(-20, abs=0.1)
    assert result.delays_s[result.delay_profile.argmax()] == pytest.approx(12.3e-9, abs=0.2e-9)
    row, column = np.unravel_index(result.delay_azimuth.argmax(), result.delay_azimuth.shape)
    assert (result.delays_s[row], result.azimuth_deg[column]) == (
        pytest.approx(12.3e-9, abs=2e-10),
        40,
    )
    assert result.delay_azimuth.max() == pytest.approx(1, rel=0.1)
    # Two paths come from this direction, and add as powers.
    assert result.power.max() == pytest.approx(6**3 * (1 + 10**-1.1), rel=0.02)


@pytest.mark.parametrize("reference", ["absolute", "common"])
@pytest.mark.parametrize(
    "frequencies_hz",
    [
        np.geomspace(3e9, 7e9, 300),
        BAND + RNG.uniform(-3e6, 3e6, len(BAND)),
        np.r_[np.linspace(5e9, 5.3e9, 61), np.linspace(5.7e9, 6e9, 41)],
        np.r_[np.linspace(2.4e9, 2.5e9, 21), np.linspace(5.2e9, 5.8e9, 101)],
        np.linspace(5e9, 6e9, 2001),
    ],
    ids=["logarithmic", "jittered", "segmented", "two bands", "fine"],
)
def test_any_list_of_frequencies_works(frequencies_hz, reference):
    assert_room(
        synthesize(plain_sweep(ROOM, frequencies_hz, delay_reference=reference), step_deg=9)
    )


def test_a_cable_that_wraps_the_channel_round_the_period_keeps_its_order():
    scan = plain_sweep(ROOM, delay_reference="common")
    scan = replace(scan, samples=scan.samples * np.exp(-2j * np.pi * 70 * DETUNING))
    result = synthesize(scan, step_deg=9)
    assert_room(result, 70)
    direct = result.paths[0]
    assert abs(direct.range_m - C * 12.3e-9) < 3 * direct.range_std_m < 1


@pytest.mark.parametrize("frequencies_hz", [BAND, np.linspace(5e9, 6e9, 1001)], ids=["", "fine"])
def test_with_no_shared_clock_delays_count_from_the_first_path(frequencies_hz):
    scan = plain_sweep(ROOM, frequencies_hz, delay_reference="none")
    phases, delays = np.random.default_rng(1).random((2, 7, 1, 1))
    cycles = phases - delays * np.arange(len(frequencies_hz))
    result = synthesize(
        replace(scan, samples=scan.samples * np.exp(2j * np.pi * cycles)), step_deg=9
    )
    assert_room(result, -12.3)
    assert result.paths[0].delay_s == 0
    assert abs(result.delays_s[result.delay_profile.argmax()]) < 0.3e-9


def test_a_ringing_antenna_splits_no_path_and_hides_no_echo():
    response = (1 + 0.15 * np.exp(-2j * np.pi * 6.4 * DETUNING)) / (1 + 2j * DETUNING) ** 2
    response /= np.sqrt(np.mean(np.abs(response) ** 2))
    scan = plain_sweep(ROOM, delay_reference="common")
    result = synthesize(replace(scan, samples=scan.samples * response), step_deg=9)
    assert_room(result, result.paths[0].delay_s * 1e9 - 12.3, ["band_response"])


def test_an_echo_from_the_same_direction_is_a_path_and_no_response():
    result = synthesize(plain_sweep([ROOM[0], ROOM[3]]), step_deg=9)
    assert [round(path.delay_s * 1e9, 1) for path in result.paths] == [12.3, 31.6]
    assert codes(result) == []


def test_a_direct_ray_and_its_ground_reflection_are_resolved_within_one_cell_and_beam():
    rays = [Ray(20, 5, 0, 30.0), Ray(20, -7, -4, 30.1, 150)]
    result = synthesize(plain_sweep(rays, elements=4), step_deg=9)
    assert len(result.paths) == 2
    assert np.all(errors(result.paths, rays)[0] < [2, 0.05, 1.5])


def test_gaps_dead_elements_and_small_gain_errors_change_nothing():
    scan, rng = plain_sweep(ROOM), np.random.default_rng(2)
    missing = rng.random(scan.samples.shape) < 0.1
    missing[..., 48:53] = True
    samples = np.where(missing, 99, scan.samples * np.exp(0.02j * rng.normal(size=(6, 1))))
    samples[:, 2] = 99
    assert_room(
        synthesize(replace(scan, samples=samples, missing=missing, dead_elements=(2,)), step_deg=9)
    )


def test_beam_sums_give_what_their_samples_do():
    scan, steps = plain_sweep(ROOM), codebook.even_steps(8)
    sums = codebook.beam_weights(steps, 6) @ scan.samples
    assert_room(
        synthesize(replace(scan, samples=None, beam_sums=sums, beam_steps=steps), step_deg=9)
    )


def test_one_line_gives_cones():
    result = synthesize(plain_sweep(ROOM, axes=AXES[2:3], elements=16), step_deg=9)
    assert len(result.paths) == len(ROOM)
    for path, ray in zip(result.paths, ROOM, strict=True):
        assert abs(path.cone_deg - (90 - ray.elevation_deg)) < 4 * path.cone_std_deg < 2
        assert (path.delay_s * 1e9, path.std_deg) == (pytest.approx(ray.delay_ns, abs=0.02), 90)
    assert result.statistics.azimuth_spread_deg is None
    assert result.delay_cone.shape == (len(result.delays_s), len(result.cone_deg))


def test_error_bars_match_the_errors_and_no_path_is_made_up():
    ratios, extra = [], 0
    for seed in range(12):
        draws = np.random.default_rng(seed).uniform([-180, -50, 10], [180, 50, 40], (4, 3))
        rays = [Ray(az, el, -3 * k, delay_ns) for k, (az, el, delay_ns) in enumerate(draws)]
        result = synthesize(plain_sweep(rays, BAND[30:78], snr_db=5, seed=seed), step_deg=30)
        apart, paths = errors(result.paths, rays)
        ratios += list(apart[:, :2] / [(path.std_deg, path.delay_std_s * 1e9) for path in paths])
        extra += len(result.paths) - len(rays)
    assert np.sqrt(np.mean(np.square(ratios), axis=0)) == pytest.approx([0.9, 0.9], abs=0.25)
    assert extra <= 1


@pytest.mark.parametrize("reference", ["absolute", "none"])
@pytest.mark.parametrize("level", [0, 1e-30, 1e30])
def test_noise_alone_gives_no_path_at_any_level(level, reference):
    scan = plain_sweep([], BAND[:32], delay_reference=reference, noise_power=None)
    result = synthesize(replace(scan, samples=scan.samples * level), step_deg=30)
    assert (result.paths, codes(result)) == ([], ["no_signal"])
    assert result.statistics.power_db is None


def test_degenerate_sweeps_give_finite_results():
    rng = np.random.default_rng(3)
    for seed in range(40):
        count, lines, elements = rng.choice([2, 3, 5, 17]), rng.integers(1, 5), rng.integers(2, 5)
        axes = AXES[rng.integers(7, size=lines)]
        scan = plain_sweep(
            ROOM[: rng.integers(4)],
            np.sort(rng.choice(BAND, count, replace=False)),
            axes,
            elements,
            rng.choice([-10, 20, 300]),
            seed,
            delay_reference=str(rng.choice(["absolute", "common", "none"])),
            missing=rng.random((lines, elements, count)) < rng.choice([0, 0.5]),
            **({"polarizations": np.roll(axes, 1, axis=1)} if seed % 3 == 0 else {}),
        )
        result = synthesize(scan, step_deg=30)
        figures = [v for one in (*result.paths, result.statistics) for v in vars(one).values() if v]
        assert np.isfinite([*figures, *result.power.ravel(), *result.delay_profile]).all()


def test_a_sweep_past_the_limits_falls_back_and_says_why(monkeypatch):
    monkeypatch.setattr(limits, "MAX_VALUES", 1000)
    result = synthesize(plain_sweep(ROOM), step_deg=9)
    assert (result.fusion, codes(result)) == ("min", ["not_sparse"])
    with pytest.raises(FusionError, match=r"sparse fusion cannot fit.*4242 values.*--band"):
        synthesize(plain_sweep(ROOM), "sparse")


def test_a_fit_reports_its_progress_and_can_be_cancelled():
    cancel, lines = Event(), []

    def progress(line):
        lines.append(line)
        cancel.set()

    with pytest.raises(Cancelled):
        fuse(plain_sweep(ROOM), "sparse", Grid(6), cancel=cancel, progress=progress)
    assert "paths" in lines[0]


def test_one_frequency_of_a_sweep_is_a_narrowband_scan_with_its_lengths_rescaled():
    scan = plain_sweep(ROOM, centers=AXES, delay_reference="none")
    narrow = scan.at_frequency(5.003e9)
    assert (narrow.carrier_hz, narrow.frequencies_hz, narrow.phase_locked) == (5e9, None, False)
    assert narrow.spacing == pytest.approx(0.47 * 5 / 6)
    assert narrow.centers == pytest.approx(AXES * 5 / 5.5)
    assert np.array_equal(narrow.samples, scan.samples[..., 0])
    assert scan.in_band(5.1e9, 5.3e9).frequencies_hz == pytest.approx(BAND[10:31])


def test_a_scan_sorts_its_frequencies_and_refuses_bad_ones():
    samples = np.arange(7 * 2 * 3).reshape(7, 2, 3)
    scan = Scan(AXES, samples=samples, frequencies_hz=[3e9, 1e9, 2e9])
    assert (scan.carrier_hz, scan.samples[0, 0].tolist()) == (2e9, [1, 2, 0])
    for frequencies_hz, cause in [
        (None, "frequencies_hz for a third dimension"),
        ([1e9, 2e9], "needs 7 x any x 2"),
        ([1e9, 2e9, 1e9], "more than once"),
        ([1, 2, 3], "at least 100000"),
    ]:
        with pytest.raises(InputError, match=cause):
            Scan(AXES, samples=samples, frequencies_hz=frequencies_hz)
