"""Going on with an interrupted scan. Its file holds the itinerary that it was following."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rulact.acquire.continuation import require_same, scan_facts
from rulact.acquire.plan import SweepPlan
from rulact.acquire.record import RunRecord, StoredItinerary
from rulact.core.array.geometry import Array, checked_axes
from rulact.core.array.mounting import MOUNTING_KEYS
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.files.run.checkpoint import numbered
from rulact.settings.rig import RigSettings

_AFRESH = "or start afresh with another --out"
# Scans that record no mounting were made without these.
_UNSTATED = dict.fromkeys(("polarization", "offset_m", "tilt_deg"))


def stored_route(scan: Scan) -> tuple[Array, Array | None]:
    """The R x 3 axes that the scan was following, and their R x 2 angles if they are known."""
    stored = _itinerary(scan)
    try:
        axes, angles = checked_axes(stored.axes), stored.angles_deg
        return axes, None if angles is None else np.array(angles, float).reshape(len(axes), 2)
    except (TypeError, ValueError):
        raise InputError(
            "this scan holds no itinerary, so `gr-rulact scan` did not make it and cannot resume "
            "it: choose another --out"
        ) from None


def is_finished(scan: Scan) -> bool:
    """An "auto" scan may end before its itinerary does."""
    return scan.orientations >= len(stored_route(scan)[0]) or _itinerary(scan).finished


def mounting_of(rig: RigSettings) -> dict[str, Any]:
    return {name: rig.positioner.get(name) for name in MOUNTING_KEYS}


def check_same_rig(scan: Scan, rig: RigSettings, calibrated: bool) -> None:
    """Refuse, before anything moves, to join orientations that do not belong together."""
    # A new calibration is welcome, since a radio's phases change when it restarts.
    if scan.calibrated != calibrated:
        flags = "--calibration, --splitter or --source"
        began = "without a calibration: give none" if calibrated else f"calibrated: give {flags}"
        raise InputError(f"this scan began {began}, {_AFRESH}")
    plan = SweepPlan(**rig.plan_settings)
    then = scan_facts(scan) | (_itinerary(scan).mounting or _UNSTATED)
    now = plan.keywords() | mounting_of(rig)
    now |= {"receiver": plan.measures_as, "independent_emitters": rig.signal["kind"] == "emitters"}
    if not plan.carrier_hz:
        del now["carrier_hz"]
    del now["beam_steps"], now["beam_weights"]  # a rig file has no codebook of its own
    require_same(then, now, str(rig.path), f"restore the rig file, {_AFRESH}")


def resumed_recording(name: str, scan: Scan | None, rig: RigSettings) -> tuple[Path, Any]:
    """Where to record, and the `Recording` to add to: NAME if that ends where `scan` does.

    Otherwise it is the next free name, and None.
    """
    from rulact.files.sigmf.recording import Recorder, Recording  # sigmf is slow to import
    from rulact.files.sigmf.writer import recording_files

    first = recording_files(name, overwrite=True)[0]
    with suppress(InputError, AttributeError, KeyError, TypeError):  # as an editor may leave it
        recording = Recording(first)
        if scan is not None and _ends_with(recording, scan, rig):
            Recorder(first, earlier=recording)  # reads all that adding to it needs
            return first, recording
    names = (recording_files(path, overwrite=True) for path in numbered(first))
    return next(files[0] for files in names if not any(map(os.path.lexists, files))), None


def _itinerary(scan: Scan) -> StoredItinerary:
    return RunRecord.of(scan).itinerary or StoredItinerary()


def _ends_with(recording: Any, scan: Scan, rig: RigSettings) -> bool:
    last = None
    for dwell, _ in recording.dwells():
        if dwell.beam + 1 == dwell.setup.beams:
            last = dwell.setup.run, dwell.setup.orientation + 1
    stored = recording.combiner_settings
    return (
        last == (_itinerary(scan).run, scan.orientations)
        and recording.file.plain
        and recording.channels == rig.channels
        and recording.file.fields.get("core:sample_rate") == rig.source["sample_rate_hz"]
        and not recording.cut_off
        and all(stored.get(name) == value for name, value in rig.combiner_settings.items())
    )
