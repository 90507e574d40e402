"""What changes a result is a field of the scan. Its metadata only shows that, and holds notes."""

from dataclasses import replace

import numpy as np
import pytest

import rulact
from rulact import Calibration, Finding, InputError, Scan, apply_calibration, synthesize
from rulact.core.array.geometry import standard_axes
from rulact.core.array.mounting import Mounting
from rulact.core.findings import caveat
from rulact.core.model.offset import Offset
from rulact.core.model.receiver import Receiver
from support import paper

AXES, SCENE = standard_axes(), rulact.random_scene(2, 1)
SCAN = Scan(AXES, samples=paper.samples(SCENE, AXES, 9, 0.47))
OVER_THE_TOP = [(0, 10), (50, 40), (100, 140), (150, 20), (200, 120), (250, 60), (300, 160)]
FRAMES = Mounting().pose_toward(AXES).frame
FIELDS = {
    "head_frames": FRAMES,
    "calibration": Calibration(np.arange(1, 10)),
    "receiver": Receiver("analog", "clock", 1e5, 64, 9),
    "findings": (Finding("drift", "it moved"), caveat("crowded", "take care")),
}


def assert_has_the_fields(scan):
    np.testing.assert_array_equal(scan.head_frames, FRAMES)
    np.testing.assert_array_equal(scan.calibration.gains, np.arange(1, 10))
    assert (scan.receiver, scan.findings) == (FIELDS["receiver"], FIELDS["findings"])
    assert scan.calibrated


@pytest.mark.parametrize("name", ["scan.npz", "scan.mat"])
def test_the_fields_survive_a_file_beside_notes_of_the_same_names(tmp_path, name):
    notes = {"calibration": "SOLT", "findings": ["a door reflects"], "operator": "A"}
    rulact.save_scan(replace(SCAN, metadata=notes, **FIELDS), tmp_path / name)
    scan = rulact.load_scan(tmp_path / name)
    assert_has_the_fields(scan)
    kept = [scan.metadata[key] for key in ("calibration_note", "findings_note", "operator")]
    assert kept == list(notes.values())


def test_released_programs_still_read_and_set_the_fields_as_metadata():
    scan = replace(SCAN, **FIELDS)
    assert scan.metadata["warnings"] == ["it moved", "take care"]
    assert scan.metadata["findings"] == [{"code": "drift", "text": "it moved"}]
    assert scan.metadata["settings"]["receiver"] == "analog"
    assert_has_the_fields(Scan(AXES, samples=SCAN.samples, metadata=scan.metadata))
    added = replace(scan, metadata=scan.metadata | {"warnings": ["mine"]})
    assert synthesize(added, "min", 30).warnings == ["it moved", "take care", "mine"]
    assert replace(scan, axes=AXES[:3], samples=SCAN.samples[:3]).head_frames is None


def test_a_field_that_is_cleared_stays_cleared():
    cleared = replace(replace(SCAN, **FIELDS), head_frames=None, findings=(), calibration=None)
    assert (cleared.head_frames, cleared.findings, cleared.calibration) == (None, (), None)
    assert cleared.metadata["warnings"] == [] and "calibration" not in cleared.metadata


def test_notes_change_nothing_and_are_the_scans_own():
    notes = {"calibration": "SOLT", "head_frames": "aluminium", "settings": {"ifbw": 100}, "n": []}
    scan = replace(SCAN, metadata=notes)
    assert scan.metadata == notes
    notes["n"].append(1)
    notes["independent_emitters"] = True
    part = scan.select([0, 1, 2])
    assert (part.calibrated, part.independent_emitters, part.metadata["n"]) == (False, False, [])
    assert synthesize(scan, step_deg=30).paths == synthesize(SCAN, step_deg=30).paths


def test_a_flag_given_as_text_is_read_or_refused():
    assert not replace(SCAN, phase_locked="False").phase_locked
    with pytest.raises(InputError, match="phase_locked"):
        replace(SCAN, phase_locked="unlocked")
    with pytest.raises(InputError, match="Calibration"):
        replace(SCAN, calibration="cal.json")


def test_a_selection_keeps_each_orientations_head_frame():
    pose, offset = Mounting("upright").pose_at(OVER_THE_TOP), np.array([0.3, 0.8, 1.0])
    scan = Scan(pose.axis, samples=SCAN.samples, metadata={"head_frames": pose.frame})
    calibration = Calibration(np.ones(9), offset=Offset(offset, (0, 0, 1)))
    part = apply_calibration(scan.select([5, 2, 4]), calibration)
    np.testing.assert_allclose(part.centers, offset @ pose.frame[[5, 2, 4]])


def test_stated_centres_show_a_head_that_went_over_the_top():
    pose, offset = Mounting().pose_at(OVER_THE_TOP), np.array([0.2, 0.8, 0.8])
    scan = Scan(pose.axis, samples=SCAN.samples, centers=offset @ pose.frame)
    np.testing.assert_allclose(scan.geometry.head_frames, pose.frame, atol=1e-9)
    after = apply_calibration(scan, Calibration(np.ones(9), offset=Offset(offset)))
    np.testing.assert_allclose(after.centers, scan.centers, atol=1e-9)


@pytest.mark.parametrize("fusion", ["min", "joint", "sparse"])
@pytest.mark.parametrize("mark", ["missing", "dead_elements"])
def test_what_was_not_measured_is_kept_and_never_used(mark, fusion):
    gap = np.tile(np.arange(9) == 3, (7, 1))
    marks = {mark: gap if mark == "missing" else (3,)}
    zero, junk = (replace(SCAN, samples=np.where(gap, v, SCAN.samples), **marks) for v in (0, -999))
    assert junk.samples[0, 3] == -999
    np.testing.assert_array_equal(*(synthesize(scan, fusion, 10).power for scan in (zero, junk)))


def test_samples_beside_covariances_are_fitted_and_calibrated():
    covariances = SCAN.samples[:, :, None] * SCAN.samples[:, None].conj()
    scan = apply_calibration(replace(SCAN, covariances=covariances), Calibration(np.full(9, 2)))
    np.testing.assert_allclose(scan.covariances, covariances / 4, atol=1e-9)
    result = synthesize(scan, step_deg=30)
    assert (result.fusion, len(result.paths)) == ("sparse", 2)


def test_warnings_are_the_texts_of_faults_and_then_caveats():
    result = synthesize(replace(SCAN, findings=FIELDS["findings"][::-1]), step_deg=30)
    assert (result.findings, result.caveats) == ([FIELDS["findings"][0]], [FIELDS["findings"][1]])
    assert result.warnings == ["it moved", "take care"]


def test_a_dead_element_is_zero_in_samples_solved_from_beams():
    steps = np.linspace(-np.pi, np.pi, 9, endpoint=False)
    sweep = {"elements": 9, "beam_steps": steps, "beam_sums": paper.sweep(SCAN.samples, steps)}
    solved = Scan(AXES, dead_elements=(3,), **sweep).element_samples
    np.testing.assert_allclose(solved, SCAN.samples * (np.arange(9) != 3), atol=1e-9)


def test_a_copy_has_the_same_axes_bit_for_bit():
    scan = Scan(np.random.default_rng(0).normal(size=(200, 3)), samples=np.ones((200, 2)))
    np.testing.assert_array_equal(replace(scan).axes, scan.axes)
