"""Views into scans, when they do not come in plain order."""

from dataclasses import replace

import numpy as np
import pytest

from rulact import Calibration, Finding, InputError
from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.signal.combine import Combiner
from rulact.acquire.view import View
from rulact.core.findings import caveat
from support.air import RIGS, Emitter, codes, dwells


def views_of(rig=RIGS[1], signal="pilot", **fields):
    combiner = Combiner(signal, full_scale=0)
    stream = dwells([Emitter((40, 20), amplitude=10)], rig, length=64, **fields)
    return [view for pair in stream if (view := combiner.add(*pair))]


def relabelled(view, **fields):
    return replace(view, setup=replace(view.setup, **fields))


def assembled(views):
    assembler = ScanAssembler()
    return [assembler.add(view) for view in views][-1]


def test_a_views_header_carries_every_typed_field_to_the_scan():
    views = views_of(RIGS[0], "emitters", polarization=[0, 1, 0], center=[1, 2, 3], carrier_hz=2e9)
    scan = assembled(View.from_header(view.header(), view.values, None) for view in views)
    np.testing.assert_array_equal(scan.covariances, [view.covariance for view in views])
    assert (scan.polarizations[6].tolist(), scan.centers[6].tolist()) == ([0, 1, 0], [1, 2, 3])
    assert (scan.carrier_hz, scan.independent_emitters, scan.snapshots > 32) == (2e9, True, True)


def test_a_repeated_orientation_replaces_itself_and_a_resumed_run_goes_on():
    views = views_of(angles_deg=[10, 20])
    resumed = [relabelled(view, run=2) for view in views[5:]]
    scan = assembled([*views[:4], *views[2:5], *resumed])
    np.testing.assert_array_equal(scan.samples, [view.values for view in views])
    assert len(scan.metadata["positioner_angles_deg"]) == 7
    assert assembled([*views[:3], *resumed]).orientations == 2


@pytest.mark.parametrize("rig", [RIGS[1], RIGS[5]])
def test_the_drift_check_allows_for_a_reversed_axis(rig):
    views = views_of(rig)
    again = relabelled(views[0], recheck=True)
    turned = replace(again, axis=[-1.0, 0, 0], values=again.values[::-1])
    assert codes(assembled([*views, turned])) == []
    assert codes(assembled([*views, replace(again, values=turned.values)])) == ["drift"]


@pytest.mark.parametrize("unlocked", [0, 3, 6])
def test_one_unlocked_view_unlocks_the_scan_until_it_is_measured_again(unlocked):
    views = views_of()
    spoilt = [replace(view, phase_locked=at != unlocked) for at, view in enumerate(views)]
    assert assembled(views).phase_locked and not assembled(spoilt).phase_locked
    assert assembled([*spoilt, *views[unlocked:]]).phase_locked


@pytest.mark.parametrize(
    "fact, change",
    [
        (
            "beam_steps",
            lambda view: replace(view, beam_steps=np.add(view.beam_steps, 0.1).tolist()),
        ),
        ("beam_weights", lambda view: replace(view, beam_weights=np.ones((9, 5)))),
        ("carrier_hz", lambda view: relabelled(view, carrier_hz=2.1e9)),
        ("spacing", lambda view: relabelled(view, spacing=0.4)),
        ("element_pattern", lambda view: relabelled(view, element_pattern="dipole")),
        ("independent_emitters", lambda view: replace(view, independent_emitters=True)),
        ("calibrated", lambda v: relabelled(v, calibration=Calibration(np.ones(5)).to_fields())),
    ],
)
def test_a_view_of_another_sweep_does_not_continue_a_scan(fact, change):
    *first, last = views_of(RIGS[5], carrier_hz=2e9)
    earlier, retuned = assembled(first), relabelled(last, run=2, carrier_hz=2.0001e9)
    assert ScanAssembler(earlier).add(retuned).orientations == 7
    with pytest.raises(InputError, match=fact):
        ScanAssembler(earlier).add(change(retuned))


def test_a_fault_is_kept_once_by_its_code_across_headers_and_a_resume():
    views, slow = views_of(), caveat("sample_rate", "the radio is slow")
    for number, view in enumerate(views):
        view.findings, view.health = [Finding("interference", "ab" * number), slow], {"clipped": 2}
    views = [View.from_header(view.header(), view.values, None) for view in views]
    scan = ScanAssembler(assembled(views[:6])).add(relabelled(views[6], run=2))
    assert [one.code for one in scan.findings] == ["sample_rate", "interference", "clipping"]
    assert scan.findings[:2] == (slow, Finding("interference", ""))
    assert scan.findings[2].text.startswith("14 sample values")


def test_the_header_of_an_earlier_release_keeps_all_its_warnings():
    view = views_of()[0]
    header = view.header() | {"warnings": ["a", "b"], "findings": [{"code": "drift", "text": "c"}]}
    del header["caveats"], header["latency_s"]
    metadata = assembled([View.from_header(header, view.values, None)]).metadata
    assert (metadata["notes"], metadata["noted"]) == (header["warnings"], header["findings"])
    assert metadata["warnings"] == ["a", "b", "c"]


def test_what_changes_a_result_is_in_the_fields_and_under_the_released_keys():
    calibration, frame = Calibration([1, 1j, 0, 1, 1]).to_fields(), np.eye(3).tolist()
    scan = assembled(views_of(calibration=calibration, frame=frame, carrier_hz=2e9))
    assert (scan.calibration.dead, scan.dead_elements, scan.calibrated) == ([2], (2,), True)
    assert (scan.receiver.kind, scan.head_frames.tolist()) == ("digital", [frame] * 7)
    released = {"calibration": calibration, "head_frames": [frame] * 7, "carrier_hz": 2e9}
    released |= {"findings": [], "noted": [], "scan": 0, "planned_orientations": 7}
    assert {key: scan.metadata[key] for key in released} == released
    assert scan.metadata["settings"]["dwell_samples"] == 64
