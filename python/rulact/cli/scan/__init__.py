"""`gr-rulact scan`: measure with the hardware in a rig file."""

import argparse

from rulact.cli import report
from rulact.core.pipeline import FUSIONS
from rulact.net.address import DEFAULT_ADDRESS, DEFAULT_CONTROL_ADDRESS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG.toml", help="examples/rigs has one for each radio")
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="check the rig file and print the poses and duration; open no device or connection",
    )
    parser.add_argument("--calibration", metavar="FILE", help="in place of the rig file's")
    parser.add_argument(
        "--scans",
        type=int,
        default=1,
        metavar="N",
        help="how many, 0 until Ctrl-C; later ones become SCAN-2.npz and so on (default: 1)",
    )
    report.add_json_flag(parser)

    first = parser.add_argument_group("calibrate first, without reopening the radio")
    what = first.add_mutually_exclusive_group()
    what.add_argument("--splitter", action="store_true", help="from a splitter, as `calibrate`")
    what.add_argument(
        "--source", type=float, nargs=2, metavar=("AZ", "EL"), help="from one transmitter there"
    )
    first.add_argument(
        "--switch",
        metavar="COMMAND",
        help="in place of the prompts: run with splitter or source as its last word, then scene",
    )
    first.add_argument("--views", type=int, metavar="N", help="sweeps to calibrate from")

    out = parser.add_argument_group("output")
    out.add_argument("--out", default="scan.npz", metavar="SCAN.npz", help="default: scan.npz")
    out.add_argument("--overwrite", action="store_true", help="replace a scan or recording")
    out.add_argument(
        "--resume", action="store_true", help="finish an interrupted SCAN.npz; nothing is replaced"
    )
    out.add_argument("--record", metavar="NAME", help="also keep the dwells' raw IQ, as SigMF")
    out.add_argument("--fusion", choices=FUSIONS, default="auto", help="default: auto")
    out.add_argument("--draw", metavar="DIR", help="write spectrum.png, spectrum.npz and paths.csv")
    for flag, default, text in (
        ("--publish", DEFAULT_ADDRESS, "publish over ZeroMQ, for `gr-rulact watch`"),
        ("--control", DEFAULT_CONTROL_ADDRESS, "with --publish, obey `gr-rulact remote`"),
    ):
        text += f" (default address: {default})"
        out.add_argument(flag, nargs="?", const=default, metavar="ADDRESS", help=text)


def run(args: argparse.Namespace) -> None:
    from rulact.cli.scan.command import run_scan

    run_scan(args)
