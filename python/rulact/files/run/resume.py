"""Going on with an interrupted scan. Its file holds the itinerary that it was following."""

import itertools
import math
import os
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rulact.acquire.plan import SweepPlan
from rulact.core.array.geometry import Array, checked_axes, standard_axes
from rulact.core.array.mounting import MOUNTING_KEYS
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.settings.rig import RigSettings

if TYPE_CHECKING:
    from rulact.files.sigmf.recording import Recording

_AFRESH = "or start afresh with another --out"
# Scans that record no mounting were made without these.
_UNSTATED = dict.fromkeys(("polarization", "offset_m", "tilt_deg"))


class StoredItinerary(NamedTuple):
    axes: Array
    angles_deg: Array | None


def with_itinerary(scan: Scan, itinerary: Any, **facts: Any) -> Scan:
    """`facts` are what else a resume needs: `mounting`, `run` and `finished`."""
    return replace(scan, metadata=scan.metadata | {"itinerary": itinerary.to_fields() | facts})


def stored_itinerary(scan: Scan) -> StoredItinerary:
    try:
        fields = scan.metadata["itinerary"]
        axes, angles = checked_axes(fields["axes"]), fields["angles_deg"]
        return StoredItinerary(
            axes, None if angles is None else np.array(angles, float).reshape(len(axes), 2)
        )
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "this scan holds no itinerary, so `gr-rulact scan` did not make it and cannot resume "
            "it: choose another --out"
        ) from None


def is_finished(scan: Scan) -> bool:
    """An "auto" scan may end before its itinerary does."""
    planned = len(stored_itinerary(scan).axes)
    return scan.orientations >= planned or bool(scan.metadata["itinerary"].get("finished"))


def mounting_of(rig: RigSettings) -> dict[str, Any]:
    return {name: rig.positioner.get(name) for name in MOUNTING_KEYS}


def check_same_rig(scan: Scan, rig: RigSettings, calibrated: bool) -> None:
    """Refuse, before anything moves, to join orientations that do not belong together."""
    plan = SweepPlan(standard_axes(), **rig.plan_settings)
    pairs: dict[str, tuple[Any, Any]] = {
        "elements": (scan.elements, plan.elements),
        "spacing": (scan.spacing, plan.spacing),
        "element_pattern": (scan.element_pattern, plan.element_pattern),
        "receiver": (scan.metadata.get("settings", {}).get("receiver"), plan.measures_as),
    }
    if plan.carrier_hz:
        pairs["carrier_hz"] = scan.metadata.get("carrier_hz", plan.carrier_hz), plan.carrier_hz
    mounting, stored = mounting_of(rig), scan.metadata["itinerary"].get("mounting")
    for name, value in (stored if isinstance(stored, dict) else _UNSTATED).items():
        pairs[name] = value, mounting.get(name)
    for name, (then, now) in pairs.items():
        if then != now and not (isinstance(then, float) and math.isclose(then, now)):
            raise InputError(
                f"this scan has {name} {then} and {rig.path} gives {now}: restore the rig file, "
                + _AFRESH
            )
    # A new calibration is welcome, since a radio's phases change when it restarts.
    if ("calibration" in scan.metadata) != calibrated:
        flags = "--calibration, --splitter or --source"
        began = "without a calibration: give none" if calibrated else f"calibrated: give {flags}"
        raise InputError(f"this scan began {began}, {_AFRESH}")


def resumed_recording(
    name: str, scan: Scan | None, rig: RigSettings
) -> tuple[Path, "Recording | None"]:
    """Where to record: on in NAME if that ends where `scan` does, else under the next free name."""
    from rulact.files.sigmf.captures import Captures
    from rulact.files.sigmf.recording import Recording  # sigmf is slow to import
    from rulact.files.sigmf.writer import recording_files

    first = recording_files(name, overwrite=True)[0]
    with suppress(InputError, AttributeError, KeyError, TypeError):  # as an editor may leave it
        recording = Recording(first)
        if scan is not None and _ends_with(recording, scan, rig):
            Captures(0.0, recording.file)
            return first, recording
    others = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
    return next(
        path
        for path in itertools.chain([first], others)
        if not any(map(os.path.lexists, recording_files(path, overwrite=True)))
    ), None


def _ends_with(recording: "Recording", scan: Scan, rig: RigSettings) -> bool:
    last = None
    for dwell, _ in recording.dwells():
        if dwell.beam + 1 == dwell.setup.beams:
            last = dwell.setup.run, dwell.setup.orientation + 1
    stored = recording.combiner_settings
    return (
        last == (scan.metadata["itinerary"].get("run"), scan.orientations)
        and recording.file.plain
        and recording.channels == rig.channels
        and recording.file.fields.get("core:sample_rate") == rig.source["sample_rate_hz"]
        and not recording.cut_off
        and all(stored.get(name) == value for name, value in rig.combiner_settings.items())
    )
