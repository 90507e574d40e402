"""Going on with an interrupted scan. Its file holds the itinerary that it was following."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rulact.acquire.plan import SweepPlan
from rulact.core.errors import InputError
from rulact.core.geometry import checked_axes, standard_axes
from rulact.core.scan import Scan
from rulact.hardware.itinerary import Itinerary
from rulact.hardware.rig import Rig

_AFRESH = "or start afresh with another --out"


def with_itinerary(scan: Scan, itinerary: Itinerary) -> Scan:
    return replace(scan, metadata=scan.metadata | {"itinerary": itinerary.to_fields()})


def stored_itinerary(scan: Scan) -> Itinerary:
    try:
        fields = scan.metadata["itinerary"]
        axes, angles = checked_axes(fields["axes"]), fields["angles_deg"]
        return Itinerary(
            axes, None if angles is None else np.array(angles, float).reshape(len(axes), 2)
        )
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "this scan holds no itinerary, so `gr-rulact scan` did not make it and cannot resume "
            "it: choose another --out"
        ) from None


def check_same_rig(scan: Scan, rig: Rig, calibrated: bool) -> None:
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
    for name, (then, now) in pairs.items():
        if then != now and not (isinstance(then, float) and math.isclose(then, now)):
            raise InputError(
                f"this scan has {name} {then} and {rig.path} gives {now}: restore the rig file, "
                + _AFRESH
            )
    # A new calibration is welcome, since a radio's phases change when it restarts.
    if ("calibration" in scan.metadata) != calibrated:
        began = (
            "without a calibration: give none" if calibrated else "calibrated: give --calibration"
        )
        raise InputError(f"this scan began {began}, {_AFRESH}")
