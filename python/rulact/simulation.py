"""A simulated scan, made by the same flowgraph that runs hardware."""

from dataclasses import replace
from typing import Any

from rulact.core.geometry import DEFAULT_SPACING
from rulact.core.scan import Scan


def simulate(
    scene: Any = None,
    *,
    elements: int = 65,
    orientations: Any = 7,
    snr_db: float = 20.0,
    seed: int = 0,
    receiver: str = "analog",
    spacing: float = DEFAULT_SPACING,
    dwell_samples: int = 1024,
    check_drift: bool = False,
    **impairments: Any,
) -> Scan:
    """Scan a scene: a Scene, its file or name, or by default the paper's scene from `seed`.

    `orientations` is a count, R x 3 axes, or a design file. Further keywords are the channel
    simulator's, such as `phase_bits`, `carrier_offset_hz` or `reference`. Needs GNU Radio.
    """
    from rulact.blocks.combiner import beam_sweep_combiner
    from rulact.blocks.controller import orientation_controller
    from rulact.blocks.simulator import channel_simulator
    from rulact.graphs.flowgraphs import ScanGraph

    array: dict[str, Any] = {"receiver": receiver, "elements": elements, "spacing": spacing}
    source = channel_simulator(scene=scene, snr_db=snr_db, seed=seed, **array, **impairments)

    def given(*names: str) -> dict[str, Any]:
        return {name: impairments[name] for name in names if name in impairments}

    unlocked = impairments.get("carrier_offset_hz") or impairments.get("signal", "pilot") != "pilot"
    phase_reference = "antenna" if impairments.get("reference") else "none" if unlocked else "clock"
    controller = orientation_controller(
        axes=orientations,
        dwell_samples=dwell_samples,
        phase_reference=phase_reference,
        check_drift=check_drift,
        # No hardware can go silent here, and a busy host should not pass for it.
        stream_timeout_s=600,
        **array,
        **given("sample_rate_hz", "latency_s", "vector"),
    )
    combiner = beam_sweep_combiner(
        channels=controller.plan.channels, full_scale=0, **given("signal", "pilot_hz", "vector")
    )
    scan = ScanGraph(source, controller, combiner).measure()
    # With no time in it, the same seed gives the same file.
    metadata = {key: value for key, value in scan.metadata.items() if key != "time"}
    return replace(scan, metadata=metadata | {"simulated": True})
