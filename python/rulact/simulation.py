"""A simulated scan, made by the same flowgraph that runs hardware, or a computed sweep."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

import numpy as np

from rulact.acquire.record import RunRecord
from rulact.channel import frequency_sweep
from rulact.channel.array_model import Impairments
from rulact.channel.measure import measure
from rulact.core.errors import InputError
from rulact.core.findings import caveat, warn
from rulact.core.model.scan import Scan
from rulact.files.scene.file import scene_of
from rulact.hardware.itinerary import planned_axes
from rulact.settings.keywords import takes
from rulact.settings.simulator import SimulationSettings

# The settings that `measure` takes by the same names, and all that a frequency sweep has use for.
_MEASURED = ["elements", "spacing", "snr_db", "seed", "receiver", "element_pattern"]
_MEASURED += ["offset_m", "polarization", "bandwidth_hz", "frequencies"]
_OF_A_SWEEP = {
    *_MEASURED,
    *("scene", "paths", "orientations", "carrier_hz", "delay_reference"),
    *(key.name for key in fields(Impairments)),
}


@takes(SimulationSettings, positional=1)
def simulate(
    settings: SimulationSettings, *, on_view: Callable[[Scan, Any], None] | None = None
) -> Scan:
    """Scan a scene: a Scene, its file or name, or by default the paper's scene from `seed`.

    Returns the Scan that the flowgraph of simulator, controller and combiner measures.
    `on_view` is called with the scan so far and its newest view. Needs GNU Radio.

    With `bandwidth_hz`, the Scan is a frequency sweep of R x U x F samples. It is computed
    directly, with no flowgraph, and the settings of the sample stream are refused.
    """
    if settings.bandwidth_hz:
        _check_sweep(settings, on_view)
        scan = _sweep(settings)
    elif settings.frequencies or settings.delay_reference:
        raise InputError(frequency_sweep.NEEDS_BANDWIDTH)
    else:
        from rulact.graphs.flowgraphs import simulated_graph

        scan = simulated_graph(settings, on_view).measure()
    # With no time in it, the same seed gives the same file.
    return replace(RunRecord.of(scan), time=None, simulated=True).stored_in(scan)


def _sweep(settings: SimulationSettings) -> Scan:
    longest_s = frequency_sweep.RANDOM_DELAYS_S
    scene = scene_of(settings.scene, settings.paths, settings.seed, max_delay_s=longest_s)
    scene, reference = frequency_sweep.with_delays(
        scene, settings.carrier_hz, settings.delay_reference
    )
    axes: Any = settings.orientations
    if not isinstance(axes, list | tuple | np.ndarray):
        axes = planned_axes(axes)
    scan = measure(
        scene,
        axes,
        impairments=settings.impairments,
        delay_reference=reference,
        **{name: getattr(settings, name) for name in _MEASURED},
    )
    period_s = 1 / np.diff(np.asarray(scan.frequencies_hz))[0]
    if (span_s := frequency_sweep.delay_span_s(scene)) >= period_s:
        text = (
            f"the scene's delays span {span_s * 1e9:.4g} ns, and this sweep repeats every "
            f"{period_s * 1e9:.4g} ns, so late paths will seem early: give more frequencies"
        )
        warn(caveat("wrapped_delays", text))
    return scan.as_samples()


def _check_sweep(settings: SimulationSettings, on_view: Any) -> None:
    if settings.receiver == "analog-power":
        raise InputError("beam powers show no delay: a sweep needs another receiver")
    if isinstance(settings.orientations, str) and settings.orientations == "auto":
        raise InputError('"auto" orientations need a running flowgraph: give a sweep a count')
    unused = [
        name
        for name, rule in settings.declared().items()
        if name not in _OF_A_SWEEP and not np.array_equal(getattr(settings, name), rule.default)
    ]
    if on_view:
        unused.append("on_view")
    if unused:
        raise InputError(
            "a sweep is computed directly, with no flowgraph or sample stream, and delay_reference "
            f"describes its clock: omit {', '.join(unused)}"
        )
