"""Min and joint fusion of sweeps, against the model and the rules written out plainly."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from rulact import Scan, load_scan, synthesize
from rulact.core.array import codebook
from rulact.core.array.geometry import normalized, separation_deg, standard_axes, unit_vector
from rulact.core.delay.band import Band
from rulact.core.errors import FusionError
from rulact.core.spectrum.joint_fusion import beats_min
from support import paper

pytestmark = pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
RULES = ("min", "joint")
AXES = standard_axes()
CARRIER_HZ = 5e9
EVEN = CARRIER_HZ + np.linspace(-250e6, 250e6, 41)  # a period of 80 ns
DIRECTIONS = unit_vector([20, -100, 20, 150], [10, 40, 10, -50])
DELAYS_S = np.array([12.3e-9, 21.7e-9, 33.1e-9, 33.4e-9])
GAINS = np.array([1, 0.2j, -0.5, 0.6])


def waves(directions, delay_s, points, frequencies_hz, focused):
    """[direction, element, frequency], with `points` in wavelengths at the carrier."""
    lead = directions @ points.T
    if focused:
        distance = delay_s * CARRIER_HZ
        lead = distance - np.linalg.norm(points - distance * directions[:, None], axis=-1)
    cycles = lead[..., None] * frequencies_hz / CARRIER_HZ - (frequencies_hz - CARRIER_HZ) * delay_s
    return np.exp(2j * np.pi * cycles)


def lines_of(axes, elements, centers=None):
    centers = np.zeros_like(axes) if centers is None else centers
    return [paper.positions(q, elements, 0.4, c) for q, c in zip(axes, centers, strict=True)]


def swept(axes=AXES, elements=9, frequencies_hz=EVEN, paths=None, noise=0.03, **keys):
    focused = keys.get("delay_reference") == "absolute"
    paths = paths or list(zip(DIRECTIONS, DELAYS_S, GAINS, strict=True))
    samples = np.array(
        [
            sum(g * waves(v[None], t, line, frequencies_hz, focused)[0] for v, t, g in paths)
            for line in lines_of(axes, elements, keys.get("centers"))
        ]
    )
    samples += noise * np.random.default_rng(0).standard_normal((*samples.shape, 2)) @ [1, 1j]
    return Scan(axes, 0.4, samples, frequencies_hz=frequencies_hz, carrier_hz=CARRIER_HZ, **keys)


def rule_at(scan, rule, directions, delay_s):
    taper = np.hanning(len(scan.frequencies_hz) + 2)[1:-1]
    focused = scan.delay_reference == "absolute"
    lines = lines_of(scan.axes, scan.elements, scan.centers)
    terms = np.array(
        [
            waves(directions, delay_s, line, scan.frequencies_hz, focused).conj() * samples @ taper
            for line, samples in zip(lines, scan.samples / taper.sum(), strict=True)
        ]
    )
    if rule == "min":
        return np.min(np.abs(terms.sum(axis=2)) ** 2, axis=0) / scan.elements
    total = terms.sum(axis=(0, 2))
    if scan.elements % 2 and scan.centers is None:
        total -= (len(lines) - 1) * terms[..., scan.elements // 2].mean(axis=0)
    return np.abs(total) ** 2 / (len(lines) * scan.elements)


def assert_paths(paths, zero_s=0.0, level_db=0.0):
    assert len(paths) == len(GAINS)
    for path, k in zip(paths, np.argsort(-np.abs(GAINS)), strict=True):
        assert separation_deg(path.direction, DIRECTIONS[k]) < 1
        assert path.delay_s == pytest.approx(DELAYS_S[k] - zero_s, abs=0.06e-9)
        assert path.power_db == pytest.approx(20 * np.log10(abs(GAINS[k])) + level_db, abs=0.5)
        assert path.std_deg is None and path.delay_std_s is None


@pytest.mark.parametrize("seed", range(12))
def test_the_pictures_match_the_rules_at_each_delay(seed):
    rng = np.random.default_rng(seed)
    axes = normalized(rng.standard_normal((rng.integers(2, 5), 3)))
    steps = np.linspace(-0.5, 0.5, [2, 12, 9, 14][seed % 4])
    steps[1:-1] += (seed % 3 == 0) * rng.uniform(-0.02, 0.02, len(steps) - 2)
    step_hz = [20e6, 200e6, 100e6][seed % 3]
    directions = paper.directions(20)
    sources = directions[rng.integers(1, 9, 3), rng.integers(0, 18, 3)]
    scan = swept(
        axes,
        [5, 2, 8, 13, 4][seed % 5],
        CARRIER_HZ + steps * len(steps) * step_hz,
        list(zip(sources, rng.uniform(0.4, 0.7, 3) / step_hz, GAINS, strict=False)),
        centers=rng.uniform(-2, 2, axes.shape) if seed % 2 else None,
        delay_reference="absolute" if seed > 5 else "common",
    )
    scan = replace(scan, samples=scan.samples * 10.0 ** rng.integers(-25, 25))
    for rule in RULES:
        result = synthesize(scan, rule, 20)
        cube = np.array(
            [rule_at(scan, rule, directions.reshape(-1, 3), t) for t in result.delays_s]
        ).reshape(-1, *result.power.shape)
        # Nearer than a few wavelengths, the focus is held.
        far = result.delays_s * CARRIER_HZ > (4 if seed > 5 else -np.inf)
        # A line's own delay is rounded to the lattice, which shows on the flanks of a lobe.
        tolerance = 0.03 if scan.centers is None else 0.15
        assert paper.error_of_peak(result.delay_azimuth[far], cube.max(axis=1)[far]) < tolerance
        assert result.power.max(axis=0) == pytest.approx(result.delay_azimuth.max(axis=0), abs=0)
        if far.all():
            assert paper.error_of_peak(result.power, cube.max(axis=0)) < tolerance


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("count", [41, 2001])
def test_a_lone_path_is_as_high_as_at_one_frequency(rule, count):
    frequencies_hz = np.linspace(EVEN[0], EVEN[-1], count)
    scan = swept(frequencies_hz=frequencies_hz, paths=[(DIRECTIONS[0], 12e-9, 3)])
    result = synthesize(scan, rule, 10)
    narrow = synthesize(scan.at_frequency(CARRIER_HZ), rule, 10)
    assert paper.error_of_peak(result.power, narrow.power) < 0.04
    assert result.delay_profile.max() == pytest.approx(9, rel=0.05)
    assert result.delays_s[result.delay_profile.argmax()] == pytest.approx(12e-9, abs=0.3e-9)


def test_a_long_uneven_band_goes_to_delays_as_the_plain_sum_does():
    rng = np.random.default_rng(5)
    band = Band(np.sort(rng.uniform(5e9, 6e9, 900)))
    values = rng.standard_normal((2, 3, 900, 2)) @ [1, 1j]
    indices = np.arange(-40, 2500)
    expected = values @ np.exp(2j * np.pi * np.outer(band.offsets_hz, indices * band.step_s))
    assert band.to_delays(values, indices) == pytest.approx(expected, abs=2e-3)


BANDS = {
    "even": EVEN,
    "uneven": EVEN + np.random.default_rng(1).uniform(-3e6, 3e6, len(EVEN)),
    "segmented": np.r_[EVEN[:20] - 300e6, EVEN[20:] + 300e6],
    "merged": np.linspace(EVEN[0], EVEN[-1], 1601),
}


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("band", BANDS)
def test_paths_are_found_off_the_grid_with_no_sidelobes(rule, band):
    scan = swept(frequencies_hz=BANDS[band], delay_reference="absolute")
    assert_paths(synthesize(scan, rule, 30).paths)


@pytest.mark.parametrize("rule", RULES)
def test_near_sources_and_lines_off_the_origin(rule):
    centers = np.random.default_rng(2).uniform(-1, 1, AXES.shape) + [4, 0, 2]
    scan = swept(elements=16, centers=centers, delay_reference="absolute")
    paths = synthesize(scan, rule, 30).paths
    assert_paths(paths)
    assert paths[0].range_m == pytest.approx(3e8 * DELAYS_S[0], abs=0.02)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("reference", ["common", "none"])
def test_orientations_with_no_shared_phase_or_clock(rule, reference):
    scan = swept(delay_reference=reference, phase_locked=reference == "none")
    phases, lags = np.random.default_rng(3).random((2, len(AXES), 1, 1))
    cycles = phases + (reference == "none") * lags * np.arange(len(EVEN))
    unlocked = replace(scan, samples=scan.samples * np.exp(2j * np.pi * cycles))
    assert beats_min(swept(centers=AXES / 3)) and not beats_min(replace(unlocked, centers=AXES / 3))
    result = synthesize(unlocked, rule, 10)
    assert paper.error_of_peak(result.power, synthesize(swept(), rule, 10).power) < 0.05
    assert_paths(result.paths, zero_s=DELAYS_S[0] if reference == "none" else 0)
    loudest_s = result.delays_s[result.delay_azimuth.max(axis=1).argmax()]
    assert loudest_s == pytest.approx(result.paths[0].delay_s, abs=0.3e-9)


def test_joint_refuses_what_it_cannot_align_and_names_a_lost_lock():
    with pytest.raises(FusionError, match="even number of elements"):
        synthesize(swept(elements=8, delay_reference="none"), "joint")
    scan = swept()
    assert not synthesize(scan, "joint", 30).caveats
    turned = replace(scan, samples=scan.samples * 1j ** np.arange(7)[:, None, None])
    assert [found.code for found in synthesize(turned, "joint", 30).caveats] == ["phase_lock"]


@pytest.mark.parametrize("rule", RULES)
def test_gaps_and_beam_sums(rule):
    scan = swept()
    missing = np.random.default_rng(4).random(scan.samples.shape) < 0.1
    spoilt = np.where(missing | (np.arange(9) == 2)[:, None], 50, scan.samples)
    result = synthesize(
        replace(scan, samples=spoilt, missing=missing, dead_elements=(2,)), rule, 30
    )
    assert_paths(result.paths)
    assert [found.code for found in result.caveats] == ["missing_values"]
    steps = codebook.even_steps(9)
    sums = np.stack([paper.sweep(one, steps) for one in scan.samples.transpose(2, 0, 1)], axis=2)
    analog = replace(scan, samples=None, beam_steps=steps, beam_sums=sums * 1e-9)
    assert_paths(synthesize(analog, rule, 30).paths, level_db=-180)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("lines", [1, 7])
def test_silence_and_noise_have_no_paths(rule, lines):
    for noise in (1, 0):
        scan = swept(AXES[:lines], 4, paths=[(DIRECTIONS[0], 0, 0)], noise=noise)
        result = synthesize(scan, rule, 30)
        assert result.paths == []
        assert result.power.any() == bool(noise) and np.isfinite(result.power).all()


def test_one_line_gives_cones():
    scan = swept(AXES[:1], 16, delay_reference="absolute")
    result = synthesize(scan, "min", 30)
    assert result.delay_azimuth is None
    far = np.flatnonzero(result.delays_s > 2e-9)[::5]
    cones = unit_vector(result.cone_deg, 0)
    expected = np.array([rule_at(scan, "min", cones, t) for t in result.delays_s[far]])
    assert paper.error_of_peak(result.delay_cone[far], expected) < 0.03
    true_deg = separation_deg(DIRECTIONS, AXES[0])[np.argsort(-np.abs(GAINS))]
    assert [path.cone_deg for path in result.paths] == pytest.approx(true_deg, abs=0.5)


def test_axes_in_one_plane_list_each_path_and_its_mirror_image():
    scan = swept(unit_vector([0, 45, 90, 135], 0), paths=[(DIRECTIONS[1], 20e-9, 1)])
    elevations_deg = sorted(path.elevation_deg for path in synthesize(scan, "min", 30).paths)
    assert elevations_deg == pytest.approx([-40, 40], abs=0.5)


def test_a_picture_too_large_to_draw_is_refused():
    scan = swept(AXES[:3], 2, np.array([1e9, 9e9]), centers=1e7 * AXES[:3])
    with pytest.raises(FusionError, match="--band"):
        synthesize(scan, "min")


def test_a_measured_line_close_to_its_source(outside_data):
    with open(outside_data / "line" / "truth.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["path"] == "direct"]
    for row in rows[1::3]:
        direct = synthesize(load_scan(outside_data / "line" / row["file"]), "min", 30).paths[0]
        assert direct.cone_deg == pytest.approx(float(row["cone_deg"]), abs=1)
        assert direct.range_m == pytest.approx(float(row["range_m"]), abs=0.025)
