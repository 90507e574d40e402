import csv

import numpy as np
import pytest

from rulact import InputError, RulactWarning, Scan, load_scan, random_scene, synthesize
from rulact.channel.measure import measure
from rulact.channel.scene import Scene
from rulact.core.array import codebook
from rulact.core.array.geometry import normalized, separation_deg, standard_axes, unit_vector
from support import paper

AXES = standard_axes()


@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
@pytest.mark.parametrize("seed", range(24))
def test_min_and_joint_match_the_papers_formulas(seed):
    rng = np.random.default_rng(seed)
    elements = [2, 3, 4, 8, 17, 21, 42, 65][seed % 8]
    spacing = [0.47, 0.2, 0.5, 1.7, 0.47][seed % 5]
    step = [3, 4, 7.2][seed % 3]
    axes = normalized(rng.standard_normal((rng.integers(1, 10), 3)))
    r = paper.samples(random_scene(1 + seed % 13, seed), axes, elements, spacing)
    r += 0.2 * rng.standard_normal(r.shape)
    r *= 10.0 ** rng.integers(-25, 25)
    steps = rng.permutation(np.linspace(0, 2 * np.pi, 2 * elements + 3, endpoint=False))
    steps += rng.uniform(-0.3, 0.3, len(steps)) / elements
    scans = [Scan(axes, spacing, r)]
    for beams in (steps, codebook.even_steps(elements) + 0.3):
        scans.append(Scan(axes, spacing, None, elements, beams, paper.sweep(r, beams)))
    expected = paper.joint_spectrum(r, axes, spacing, step)
    for scan in scans:
        assert paper.error_of_peak(synthesize(scan, "joint", step).power, expected) < 3e-4
    for beams in (steps, codebook.even_steps(2 * elements - 1)):
        powers = np.abs(paper.sweep(r, beams)) ** 2
        scans.append(Scan(axes, spacing, None, elements, beams, beam_powers=powers))
    expected = paper.min_spectrum(r, axes, spacing, step)
    for scan in scans:
        assert paper.error_of_peak(synthesize(scan, "min", step).power, expected) < 3e-4


def test_min_stays_accurate_when_one_orientation_is_far_weaker():
    r = paper.samples(random_scene(5, 1), AXES, 21, 0.47)
    r[3] *= 0.03
    power = synthesize(Scan(AXES, 0.47, r), "min", 2).power
    assert paper.error_of_peak(power, paper.min_spectrum(r, AXES, 0.47, 2)) < 3e-4


def test_a_grid_of_several_blocks_is_whole():
    r = paper.samples(random_scene(3, 1), AXES, 5, 0.47)
    for fusion, formula in (("min", paper.min_spectrum), ("joint", paper.joint_spectrum)):
        power = synthesize(Scan(AXES, 0.47, r), fusion, 0.6).power
        assert paper.error_of_peak(power, formula(r, AXES, 0.47, 0.6)) < 3e-4


@pytest.mark.parametrize("elements", [6, 7])
def test_joint_honours_centers_and_subtracts_nothing(elements):
    centers = np.random.default_rng(0).uniform(-2, 2, (7, 3))
    r = paper.samples(random_scene(3, 2), AXES, elements, 0.4, centers)
    power = synthesize(Scan(AXES, 0.4, r, centers=centers), "joint", 3).power
    assert paper.error_of_peak(power, paper.joint_spectrum(r, AXES, 0.4, 3, centers)) < 3e-4


def test_the_default_grid():
    result = synthesize(measure(random_scene(), AXES, 9), "min")
    assert result.power.shape == (181, 360)
    assert (result.azimuth_deg[0], result.azimuth_deg[-1]) == (-180, 179)
    assert (result.elevation_deg[0], result.elevation_deg[-1]) == (-90, 90)


def unlocked(r, **keys):
    phases = np.exp(2j * np.pi * np.random.default_rng(5).random((len(r), 1)))
    return Scan(AXES, 0.47, r * phases, phase_locked=False, **keys)


def test_joint_aligns_unlocked_orientations_on_the_centre():
    r = paper.samples(random_scene(4, 3), AXES, 17, 0.47)
    power = synthesize(unlocked(r), "joint", 3).power
    assert paper.error_of_peak(power, paper.joint_spectrum(r, AXES, 0.47, 3)) < 3e-4


def test_joint_says_why_it_cannot_align():
    scene = random_scene(2, 3)
    faded = paper.samples(Scene(scene.directions, [1, -1]), AXES, 17, 0.47)
    noisy = faded + 0.1 * np.random.default_rng(1).standard_normal(faded.shape)
    for scan, reason in [
        (unlocked(paper.samples(scene, AXES, 8, 0.47)), "even"),
        (unlocked(faded), "faded"),
        (unlocked(noisy), "faded"),
        (unlocked(noisy, noise_power=0.01), "faded"),
        (unlocked(noisy, centers=AXES), "share a centre"),
        (measure(scene, AXES, 9, power_only=True), "powers only"),
    ]:
        with pytest.raises(InputError, match=reason):
            synthesize(scan, "joint")


def test_quantised_weights_are_inverted_as_set():
    r = paper.samples(random_scene(4, 3), AXES, 8, 0.47)
    steps = codebook.even_steps(8)
    weights = codebook.quantized(codebook.beam_weights(steps, 8), 3)
    scan = Scan(AXES, 0.47, None, 8, steps, r @ weights.T, beam_weights=weights)
    np.testing.assert_allclose(scan.element_samples, r, atol=1e-9)


@pytest.mark.parametrize("steps", [np.linspace(-3, 3, 7), np.linspace(0, 0.5, 40), np.zeros(20)])
def test_beams_that_cannot_determine_the_pattern_are_refused(steps):
    scan = Scan(AXES, 0.47, None, 8, steps, np.ones((7, len(steps))))
    with pytest.raises(InputError, match="determine"):
        synthesize(scan, "min")


@pytest.mark.parametrize("fusion", ["min", "joint"])
@pytest.mark.parametrize(
    "az, el", [(179.8, 3.3), (-180, -40.5), (12, 90), (77, -89.7), (-130.5, 89.2), (45.5, 30.5)]
)
@pytest.mark.parametrize("step", [1, 10])
def test_peaks_are_refined_on_seam_and_poles(fusion, az, el, step):
    scene = Scene(unit_vector(az, el), 0.1)
    paths = synthesize(measure(scene, AXES, 33, snr_db=np.inf), fusion, step).paths
    errors = separation_deg([path.direction for path in paths], scene.directions)
    assert errors[0] < 0.02
    assert len(errors) == 1
    assert paths[0].power_db == pytest.approx(-20, abs=0.02)
    assert -180 <= paths[0].azimuth_deg < 180


@pytest.mark.parametrize("fusion", ["min", "joint"])
def test_silence_has_no_paths(fusion):
    result = synthesize(Scan(AXES, 0.47, np.zeros((7, 9))), fusion)
    assert not result.power.any()
    assert result.paths == []


@pytest.mark.parametrize(
    "axes, spacing, words",
    [(AXES, 0.5, "grating"), ([[1, 0, 0], [0, 1, 0], [1, 1, 0]], 0.4, "mirror image")],
)
def test_ambiguous_geometry_is_named(axes, spacing, words):
    with pytest.warns(RulactWarning, match=words):
        result = synthesize(measure(random_scene(), axes, 9, spacing), "min", 5)
    assert words in result.warnings[0]


@pytest.mark.parametrize(
    "keys, words",
    [
        ({"samples": np.ones((6, 9))}, "shape 6 x 9"),
        ({"samples": np.full((7, 9), np.nan)}, "NaN"),
        ({}, "exactly one"),
        ({"beam_sums": np.ones((7, 9))}, "needs elements"),
        ({"samples": np.ones((7, 9)), "spacing": -1}, "spacing"),
        ({"samples": np.ones((7, 9)), "element_pattern": "patch"}, "boresights"),
        ({"beam_powers": -np.ones((7, 3)), "elements": 2, "beam_steps": [0, 1, 2]}, "not dB"),
    ],
)
def test_bad_scans_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        Scan(AXES, **keys)


@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
@pytest.mark.parametrize("fusion, limit_deg", [("min", 3.2), ("joint", 2.5)])
def test_measured_scans(outside_data, fusion, limit_deg):
    errors = []
    for row in csv.DictReader((outside_data / "measured/truth.csv").read_text().splitlines()):
        top = synthesize(load_scan(outside_data / "measured" / row["file"]), fusion).paths[0]
        truth = unit_vector(float(row["azimuth_deg"]), float(row["elevation_deg"]))
        errors.append(separation_deg(top.direction, truth))
    assert len(errors) == 12
    assert np.median(errors) <= limit_deg
