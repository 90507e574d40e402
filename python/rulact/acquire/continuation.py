"""What must agree between a scan and the orientations that continue it.

The one comparison serves twice: on a rig file before anything moves, and on each view as it joins.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rulact.core.errors import InputError
from rulact.core.model.calibration import CARRIER_TOLERANCE
from rulact.core.model.scan import Scan

# Relative. A radio may be retuned a little, and after a new calibration phase shifters round the
# weights another way. Every other number must agree but for rounding.
_TOLERANCES = {"carrier_hz": CARRIER_TOLERANCE, "beam_weights": 0.1}


def scan_facts(scan: Scan) -> dict[str, Any]:
    """What a scan holds once for all its orientations, as far as it is known."""
    facts = {
        "elements": scan.elements,
        "spacing": scan.spacing,
        "element_pattern": scan.element_pattern,
        "receiver": scan.receiver.kind,
        "carrier_hz": scan.carrier_hz,
        "wideband": scan.wideband,
        "independent_emitters": scan.independent_emitters,
        "calibrated": scan.calibrated,
        "measurement": scan.measurement,
        "beam_steps": scan.beam_steps,
        "beam_weights": None if scan.beam_steps is None else scan.weights,
    }
    return {name: value for name, value in facts.items() if value is not None}


def require_same(then: Mapping[str, Any], now: Mapping[str, Any], origin: str, cure: str) -> None:
    """Refuse the first fact that both state, and that differs. `origin` is where `now` is from."""
    for name, old in then.items():
        if not _agree(old, new := now.get(name, old), _TOLERANCES.get(name, 1e-9)):
            if isinstance(old, np.ndarray):
                raise InputError(f"this scan has other {name} than {origin} gives: {cure}")
            raise InputError(f"this scan has {name} {old} and {origin} gives {new}: {cure}")


def _agree(old: Any, new: Any, tolerance: float) -> bool:
    if not (isinstance(old, float | np.ndarray) and isinstance(new, float | np.ndarray)):
        return bool(old == new)
    norm = np.linalg.norm
    return np.shape(old) == np.shape(new) and bool(norm(new - old) <= tolerance * norm(old))
