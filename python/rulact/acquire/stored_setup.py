"""Checks a view's setup that comes from a file, where anything may have happened to it."""

from typing import Any, get_args, get_origin

from rulact.acquire.dwell import ViewSetup
from rulact.acquire.plan import SweepPlan
from rulact.core import checks
from rulact.core.calibration import Calibration
from rulact.core.errors import InputError

_PLAN_FIELDS = (
    "elements spacing receiver sample_rate_hz dwell_samples phase_reference element_pattern "
    "carrier_hz beam_steps grid_step_deg"
)
_LAST_TIME_S = 2.0**37


def checked_setup(fields: Any, channels: int) -> ViewSetup:
    if not isinstance(fields, dict):
        raise InputError("rulact:setup must be an object")
    setup = ViewSetup.from_fields(fields)
    for name, field in ViewSetup.__dataclass_fields__.items():
        setattr(setup, name, _typed(name, getattr(setup, name), field.type))
    plan = SweepPlan(setup.axis, **{name: getattr(setup, name) for name in _PLAN_FIELDS.split()})  # type: ignore[arg-type]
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


def _typed(name: str, value: Any, kind: Any) -> Any:
    """Other tools write 8 as 8.0 and 1.0 as 1, so numbers go by their value."""
    if type(None) in get_args(kind):
        return None if value is None else _typed(name, value, get_args(kind)[0])
    if kind is int:
        return checks.whole(name, value, 0, 2**62)
    if kind is float:
        return checks.number(name, value)
    outer = get_origin(kind) or kind
    if not isinstance(value, outer):
        raise InputError(f"{name} must be of type {outer.__name__}, not {value!r:.40}")
    return [_typed(name, item, get_args(kind)[0]) for item in value] if outer is list else value
