"""`gr-rulact simulate`: scan a simulated channel through the real flowgraph, or sweep it."""

import argparse
import time
from typing import Any

from rulact.cli import report
from rulact.cli.batch import ProgressBar
from rulact.cli.flags import add_flags
from rulact.cli.scene_options import (
    WAVE_SETTINGS,
    add_scene_arguments,
    add_sweep_arguments,
    add_wave_arguments,
    simulation_settings,
)
from rulact.core.model.scan import Scan
from rulact.files.units import spelt_hz
from rulact.settings.simulator import FrequencySweepSettings, SimulationSettings

QUIET_S = 3.0  # a simulation that takes longer shows its progress
ARRAY_SETTINGS = ("elements", "orientations", "spacing", "receiver", "snr_db")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", required=True, metavar="SCAN.npz", help="the scan to write")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing scan")
    report.add_json_flag(parser)
    add_scene_arguments(parser)
    add_flags(parser.add_argument_group("array"), SimulationSettings, ARRAY_SETTINGS)
    add_wave_arguments(parser)
    add_sweep_arguments(parser)
    rig, sweep = map(parser.add_argument_group, ("a less than perfect rig", "sweep and signal"))
    added = "paths", "seed", *ARRAY_SETTINGS, *WAVE_SETTINGS, *FrequencySweepSettings.declared()
    for name, rule in SimulationSettings.declared().items():
        if name not in added:
            add_flags(rig if rule.tab == "Impairments" else sweep, SimulationSettings, [name])


def run(args: argparse.Namespace) -> None:
    from rulact.files.atomic import refuse_existing
    from rulact.files.scan.file import save_scan
    from rulact.simulation import simulate

    settings = simulation_settings(args)
    if not args.overwrite:
        refuse_existing(args.out)
    started_s = time.monotonic()
    with ProgressBar() as bar:

        def show_progress(scan: Any, view: Any) -> None:
            if time.monotonic() - started_s > QUIET_S:
                bar(scan.orientations, view.setup.orientations)

        scan = simulate(**settings, on_view=None if args.bandwidth_hz else show_progress)
    save_scan(scan, args.out, args.overwrite)
    report.print_findings(scan.findings)
    dwells = scan.orientations * (scan.receiver.beams or 0)
    if args.json:
        sizes = {"orientations": scan.orientations, "elements": scan.elements, "dwells": dwells}
        if scan.frequencies_hz is not None:
            sizes["frequencies"] = len(scan.frequencies_hz)
        warnings = [finding.text for finding in scan.findings]
        report.print_json({"scan": args.out, **sizes, "warnings": warnings})
    else:
        print(
            f"wrote {args.out}: {scan.orientations} orientations of {scan.elements} elements, "
            + (_band_text(scan) if scan.wideband else f"{dwells} dwells")
        )


def _band_text(scan: Scan) -> str:
    hz: Any = scan.frequencies_hz
    band = f"{len(hz)} frequencies from {spelt_hz(hz[0])} to {spelt_hz(hz[-1])}"
    return f"{band}; delay reference {scan.delay_reference}"
