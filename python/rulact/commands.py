"""What the controller asks of a rig, real or simulated, and what the rig answers."""

from dataclasses import dataclass

from rulact.core.array.geometry import Array


@dataclass(slots=True)
class Command:
    """A "move" to `axis`, a "beam" with `weights`, a "halt" of any move, or a "hold", which needs
    no action. The last two get no reply.

    The sample fields serve rigs that run on the stream's clock: the controller has finished with
    the stream before `at_sample`, and needs `hold_samples` more once the command is carried out.
    """

    id: int
    kind: str
    at_sample: int
    hold_samples: int
    dwell_samples: int
    axis: Array | None = None
    weights: Array | None = None


@dataclass(slots=True)
class Reply:
    """Command `id` is carried out, or failed with `error`. Every other field is optional.

    `axis` and `weights` are the ones really reached. `sample` is the stream index at which the
    command was carried out; without it the controller goes by when the reply came.
    `phase_lost` says that the move changed the receiver's phase. The rest are those of `Pose`.
    """

    id: int
    sample: int | None = None
    axis: Array | None = None
    weights: Array | None = None
    boresight: Array | None = None
    center: Array | None = None
    angles_deg: Array | None = None
    element_pattern: str | None = None
    phase_lost: bool = False
    error: str | None = None
    polarization: Array | None = None
    center_m: Array | None = None
    frame: Array | None = None
