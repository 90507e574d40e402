"""Views into scans, when they do not come in plain order."""

from dataclasses import replace

import numpy as np
import pytest

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.combine import Combiner
from rulact.acquire.view import View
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
