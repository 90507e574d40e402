"""What a rig file must still say for an interrupted scan to go on."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rulact import InputError, Scan
from rulact.acquire.record import RunRecord, StoredItinerary
from rulact.core.model.receiver import Receiver
from rulact.files.run.resume import check_same_rig, is_finished, mounting_of
from rulact.settings.rig import RigSettings

RIG = """
array = {elements = 4, spacing = 0.45, receiver = "digital"}
signal = {kind = "pilot", carrier_hz = 1e9}
source = {type = "zeromq", address = "tcp://127.0.0.1:1", sample_rate_hz = 1e5}
positioner = {type = "manual", tilt_deg = 30}
"""
SCAN = Scan(np.eye(3)[:2], 0.45, np.ones((2, 4)), carrier_hz=1e9, receiver=Receiver("digital"))


def rig(old="", new=""):
    return RigSettings.from_text(RIG.replace(old, new), Path("rig.toml"))


@pytest.mark.parametrize(
    "old, new, words",
    [
        (", tilt_deg = 30", "", "tilt_deg 30.0 and rig.toml gives None"),
        ("30", "31", "tilt_deg 30.0 and rig.toml gives 31.0"),
        ('"pilot"', '"emitters"', "independent_emitters False and rig.toml gives True"),
        ("1e9", "2e9", "carrier_hz"),
        ("= 4", "= 5", "elements 4 and rig.toml gives 5"),
    ],
)
def test_a_changed_rig_is_refused_by_name(old, new, words):
    scan = RunRecord(itinerary=StoredItinerary(mounting=mounting_of(rig()))).stored_in(SCAN)
    check_same_rig(scan, rig('"pilot", carrier_hz = 1e9', '"any"'), calibrated=False)
    with pytest.raises(InputError, match=words):
        check_same_rig(scan, rig(old, new), calibrated=False)


def test_an_itinerary_of_the_first_release_goes_on_without_a_mounting():
    itinerary = {"axes": np.eye(3).tolist(), "angles_deg": None}
    scan = replace(SCAN, metadata={"itinerary": itinerary})
    assert not is_finished(scan)
    check_same_rig(scan, rig(", tilt_deg = 30", ""), calibrated=False)
    with pytest.raises(InputError, match="tilt_deg None"):
        check_same_rig(scan, rig(), calibrated=False)
