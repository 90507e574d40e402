"""Element gains and order, from what the elements receive of one known source.

At orientation r, element i receives c[r] g[i] exp(j step[r] (i - (U-1)/2)), with c[r] unknown. With
the steering taken off, the R x U samples have rank one, and g is their first singular vector.
Elements in reverse order turn every step's sign, which shows only if the steps differ.
"""

from typing import NamedTuple

import numpy as np

from rulact.core.array.codebook import beam_weights
from rulact.core.array.geometry import Array
from rulact.core.errors import RigError
from rulact.core.findings import caveat
from rulact.core.model.calibration import Calibration

# An element this far below a typical one is dead. Less gives up weak but sound channels, and more
# amplifies crosstalk as if it were signal.
DEAD_BELOW_DB = 15.0
# A calibration is refused below this SNR of an element, or if this share of the energy does not fit
# one source. The user is warned from the other two. Stricter values turn away usable calibrations,
# and looser ones let a poor calibration bend every later picture.
LEAST_SNR_DB = 14.0
MOST_MISFIT = 0.4
NOTED_MISFIT = 0.03
NOTED_PHASE_DEG = 3.0


class GainFit(NamedTuple):
    """`gains` have the samples' scale, added over the orientations. The `residual_energy` is
    spread over `dof` complex values."""

    gains: Array
    residual_energy: float
    dof: float


def estimate_calibration(
    samples: Array,
    steps: Array,
    noise_power: float | None = None,
    assume_reversed: bool = False,
    dead_below_db: float = DEAD_BELOW_DB,
) -> Calibration:
    """From R x U uncalibrated samples and the source's phase step at each orientation.

    A splitter has steps of 0. The live gains have a geometric mean of 1, and the first of them
    has phase 0. Its findings and metadata say how far to trust the result.
    """
    fits = [_fit(samples * beam_weights(sign * steps, samples.shape[1])) for sign in (1, -1)]
    energy = float(np.vdot(samples, samples).real)
    order = decide_order([fit.residual_energy for fit in fits], energy, noise_power or 0.0)
    taken = assume_reversed if order is None else order
    return validated(samples, fits[taken], noise_power, order, taken, dead_below_db)


def validated(
    samples: Array,
    fit: GainFit,
    noise_power: float | None,
    order: bool | None,
    reversed_order: bool,
    dead_below_db: float,
) -> Calibration:
    """The calibration of a fit, with its dead elements and findings; or the reason to refuse it."""
    (rows, elements), dof = samples.shape, fit.dof
    energy = float(np.vdot(samples, samples).real)
    scatter = fit.residual_energy / dof if dof else 0.0
    noise = scatter if noise_power is None else noise_power
    powers = np.abs(fit.gains) ** 2
    # Neither one hot channel nor a dead majority may set the level.
    strong = np.sort(powers)[-2 if elements > 2 else -1]
    typical = float(np.median(powers[powers >= strong * 10 ** (-dead_below_db / 10)]))
    if typical <= noise * 10 ** (LEAST_SNR_DB / 10):
        raise RigError(
            "the source is too weak to calibrate with: check the transmitter and pilot_hz, "
            "raise its level, or lengthen the dwell"
        )
    misfit = max(fit.residual_energy - dof * (noise_power or 0.0), 0.0) / energy
    if misfit > MOST_MISFIT:
        raise RigError(
            f"{misfit:.0%} of what was received does not fit one source at that direction: check "
            "the direction, the spacing, the mounting and the order of the cables, and move away "
            "from reflections"
        )
    live = powers > max(typical * 10 ** (-dead_below_db / 10), 4 * noise)
    gains = np.where(live, fit.gains, 0j)
    gains /= np.exp(np.mean(np.log(np.abs(gains[live]))) + 1j * np.angle(gains[live][0]))

    phase_std_deg = float(np.degrees(np.sqrt(max(noise, scatter) / (2 * typical))))
    texts = {}
    if not live.all():
        dead = np.flatnonzero(~live).tolist()
        texts["dead_element"] = f"dead elements, counted from 0: {dead}; check their cables"
    if order:
        texts["element_order"] = (
            "the elements are in reverse order: channel 0 is the last along the axis. The "
            "calibration corrects this, so leave the cables as they are"
        )
    if misfit > NOTED_MISFIT:
        texts["reflections"] = (
            f"{misfit:.0%} of what was received does not fit one steady source: check its "
            "direction, and move away from reflections"
        )
    elif phase_std_deg > NOTED_PHASE_DEG:
        texts["weak_source"] = (
            f"each phase is uncertain by {phase_std_deg:.1f} degrees: raise the source's level or "
            "lengthen the dwell"
        )
    metadata = {
        "views": rows,
        "order": "undecidable" if order is None else "reversed" if order else "forward",
        "phase_std_deg": phase_std_deg if noise_power is not None or dof else None,
        "misfit": misfit if dof else None,
    }
    findings = tuple(caveat(code, text) for code, text in texts.items())
    return Calibration(gains, bool(reversed_order), metadata, findings=findings)


def _fit(unsteered: Array) -> GainFit:
    _, levels, vectors = np.linalg.svd(unsteered, full_matrices=False)
    dof = (len(unsteered) - 1) * (unsteered.shape[1] - 1)
    return GainFit(levels[0] * vectors[0], float(np.sum(levels[1:] ** 2)), dof)


def decide_order(energies: list[float], energy: float, noise_power: float) -> bool | None:
    """Whether the order is reversed; None unless one order fits far better than the other."""
    better, worse = sorted(energies)
    if worse - better <= max(2 * better, 0.02 * energy, 20 * noise_power):
        return None
    return energies[1] < energies[0]
