"""An interrupted scan's orientations as views again, so that a watcher gets the whole scan."""

from dataclasses import replace
from typing import Any

from rulact.acquire.record import RunRecord
from rulact.acquire.view import View
from rulact.core.model.scan import Scan
from rulact.net.message import Message


def earlier_views(earlier: Scan, first_new: Message) -> list[Message]:
    """Under the counters and settings of the first view that goes on from them."""
    model = View.from_header(first_new.header, first_new.array, first_new.beam_weights)
    record = RunRecord.of(earlier)
    views = [_view(earlier, record, index, model) for index in range(earlier.orientations)]
    views[0].health, views[0].findings = record.health, list(record.reported)
    return [Message("view", view.header(), view.values, view.beam_weights) for view in views]


def _view(scan: Scan, record: RunRecord, index: int, model: View) -> View:
    def row(values: Any) -> Any:
        if values is None or index >= len(values):
            return None
        return values[index].tolist() if hasattr(values, "tolist") else values[index]

    setup = replace(
        model.setup,
        orientation=index,
        final=False,
        recheck=False,
        axis=row(scan.axes),
        aimed_axis=None,
        boresight=row(scan.boresights),
        center=row(scan.centers),
        polarization=row(scan.polarizations),
        angles_deg=row(record.positioner_angles_deg),
        frame=row(scan.head_frames),
    )
    return replace(
        model,
        setup=setup,
        axis=setup.axis,
        values=scan.measured[index],
        phase_locked=scan.phase_locked,
        noise_power=row(scan.noise_power),
        covariance=None if scan.covariances is None else scan.covariances[index],
        health={},
        findings=[],
    )
