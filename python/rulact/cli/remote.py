"""`gr-rulact remote`: start, pause, stop or query a scan that runs elsewhere."""

import argparse

from rulact.cli import report
from rulact.core import checks
from rulact.net.address import DEFAULT_CONTROL_ADDRESS, with_port


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        choices=("start", "pause", "stop", "status"),
        help="start begins a scan or resumes a paused one; stop gives up the present scan",
    )
    parser.add_argument(
        "address",
        nargs="?",
        default=DEFAULT_CONTROL_ADDRESS,
        metavar="ADDRESS",
        help="the publisher's control address: HOST, PORT or HOST:PORT (default: %(default)s)",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=5.0,
        metavar="SECONDS",
        help="how long to wait for the reply (default: %(default)g)",
    )
    report.add_json_flag(parser)


def run(args: argparse.Namespace) -> None:
    from rulact.net.control import request
    from rulact.view.progress import describe

    address = with_port(args.address, DEFAULT_CONTROL_ADDRESS)
    status = request(address, args.action, checks.positive("--timeout", args.timeout, 86400))
    if args.json:
        report.print_json(status)
    else:
        print(describe(status))
