"""The measurement of `gr-rulact scan`: its flowgraph, with all that the options add to it."""

import argparse
from pathlib import Path
from typing import Any

from rulact.blocks.publisher import zmq_publisher
from rulact.blocks.recorder import sigmf_recorder
from rulact.blocks.scan_sink import scan_sink
from rulact.cli import report
from rulact.cli.calibrate import show_view
from rulact.cli.live import say
from rulact.cli.scan.plan import plan_scan
from rulact.cli.scan.progress import ScanProgress
from rulact.core.errors import RigError
from rulact.core.model.calibration import Calibration
from rulact.core.model.scan import Scan
from rulact.files.calibration_file import save_calibration
from rulact.files.run.checkpoint import CheckpointWriter, numbered
from rulact.files.run.resume import resumed_recording
from rulact.graphs.calibration_graphs import CalibratingGraph, CalibrationStep, calibration_settings
from rulact.graphs.rig_graph import RigGraph
from rulact.hardware.itinerary import read_limits
from rulact.hardware.rig import Rig, forgets_calibration

# A calibration's noise is in every orientation alike, so the fit would see that of one view.
SPLITTER_VIEWS = 8


def measure(
    args: argparse.Namespace, rig: Rig, calibration: Calibration | None, earlier: Scan | None
) -> tuple[Scan, Path]:
    """The last whole scan, and its file. All that can be refused is, before the radio is opened."""
    recorder = _recorder(args, rig, earlier) if args.record else None
    positioner = rig.make_positioner()
    read_limits(positioner)
    step = _calibration_step(args, rig, positioner, calibration) if args.calibrate_with else None
    itinerary, plan = plan_scan(rig, positioner, earlier)
    publisher = _publisher(args, earlier) if args.publish else None
    writer = CheckpointWriter(args.out, args.overwrite or earlier is not None)
    progress = ScanProgress(writer, itinerary, plan, earlier, rig)
    settings: dict[str, Any] = {
        "sink": scan_sink(earlier=earlier, on_view=progress.on_view),
        "axes": plan.axes,
        "first_orientation": plan.first_orientation,
        "until_settled": rig.scan["orientations"] == "auto",
        "earlier": earlier,
        "scans": args.scans,
        "positioner": positioner,
    }
    report.print_findings(itinerary.findings)
    if step is None:
        graph = RigGraph(rig, calibration=calibration, **settings)
        progress.findings = forgets_calibration(rig, graph.source.model) if calibration else []
        report.print_findings(progress.findings)
        progress.begin()
    else:
        graph = CalibratingGraph(rig, step, progress.begin, **settings)
    try:
        if recorder is not None:
            graph.tap(recorder)
        if publisher is not None:
            graph.publish(publisher, args.fusion, earlier)
        graph.measure()
    except BaseException as error:
        progress.tell_what_is_saved(args.out)
        # Ctrl-C is how an endless run is meant to end.
        if args.scans or not progress.finished or not isinstance(error, KeyboardInterrupt):
            raise
    finally:
        graph.source.close()
    assert progress.finished is not None
    return progress.finished


def _calibration_step(
    args: argparse.Namespace, rig: Rig, positioner: Any, stored: Calibration | None
) -> CalibrationStep:
    def keep(calibration: Calibration) -> None:
        names = numbered(Path(args.out).with_suffix(".calibration.json"))
        path = next(name for name in names if args.overwrite or not name.exists())
        try:
            save_calibration(calibration, path, args.overwrite)
        except OSError as error:
            raise RigError(f"{path} could not be saved ({error.strerror or error})") from None
        say(f"calibration saved to {path}")
        report.print_findings(calibration.findings)

    quick = args.splitter and rig.array["receiver"] == "digital"
    views = args.views or (SPLITTER_VIEWS if quick else None)
    settings = calibration_settings(rig, args.calibrate_with, views, positioner)
    return CalibrationStep(args.calibrate_with, settings, args.switch, stored, show_view, keep)


def _recorder(args: argparse.Namespace, rig: Rig, earlier: Scan | None) -> sigmf_recorder:
    path, recording = args.record, None
    if args.resume:
        path, recording = resumed_recording(args.record, earlier, rig)
        say(f"{'adding to the recording' if recording else 'recording to'} {path}")
    return sigmf_recorder(
        path=path,
        channels=rig.channels,
        vector=RigGraph.vector,
        overwrite=args.overwrite,
        combiner_settings=rig.combiner_settings,
        earlier=recording,
        tuned_hz=rig.tuning_hz,
    )


def _publisher(args: argparse.Namespace, earlier: Scan | None) -> zmq_publisher:
    publisher = zmq_publisher(
        address=args.publish, control_address=args.control or "", earlier=earlier
    )
    control = f"; remote control on {publisher.control_address}" if args.control else ""
    say(f"publishing on {publisher.address}{control}")
    return publisher
