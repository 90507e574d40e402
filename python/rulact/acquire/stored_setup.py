"""Checks a view's setup that comes from a file, where anything may have happened to it."""

from typing import Any

import msgspec
import numpy as np

from rulact.acquire.dwell import CARRIED, ViewSetup
from rulact.acquire.finding_fields import read_findings
from rulact.acquire.plan import SweepPlan
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration

_LAST_TIME_S = 2.0**37


def checked_setup(fields: Any, channels: int) -> ViewSetup:
    try:
        # Not strictly: other tools write 8 as 8.0.
        setup = msgspec.convert(fields, ViewSetup, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"rulact:setup cannot be used: {error}") from None
    setup.findings = tuple(read_findings(fields))
    for name, value in vars(setup).items():
        for item in value if isinstance(value, list) else [value]:
            if type(item) in (int, float) and name not in CARRIED:
                checks.number(name, item, *(0, 2**62) if type(item) is int else ())
    plan = SweepPlan(np.array(setup.axis), **{name: getattr(setup, name) for name in CARRIED})
    if plan.channels != channels:
        raise InputError(f"the sweep has {plan.channels} channels, and the file has {channels}")
    fixed = setup.beam_steps or setup.grid_step_deg or not setup.receiver.startswith("analog")
    checks.whole("beams", setup.beams, *((plan.beams,) * 2 if fixed else (1, checks.MAX_BEAMS)))
    checks.whole("orientation", setup.orientation, 0, setup.orientations - 1)
    checks.number("time", setup.time, 0, _LAST_TIME_S)
    if setup.grid_step_deg and len(setup.aimed_axis or ()) != 3:
        raise InputError("aimed_axis must be three numbers")
    if setup.calibration:
        Calibration.from_fields(setup.calibration).require_elements(setup.elements)
    return setup
