"""The `gr-rulact` command. Each subcommand is a module with `add_arguments` and `run`.

Those modules import anything heavy inside `run`, so that `--help` is quick.
"""

import argparse
import os
import sys
import warnings
from contextlib import nullcontext
from importlib import import_module
from typing import Any

from rulact import __version__
from rulact.cli import live, report
from rulact.core.errors import RigError, RulactError

COMMANDS = {
    "demo": "run a simulated scan through a flowgraph and draw it",
    "simulate": "scan a simulated channel and save the scan",
    "synth": "turn a scan or a table of measurements into a spectrum and paths",
    "design": "choose the orientations and the route between them",
    "scan": "scan with the hardware in a rig file",
    "calibrate": "measure an array's gains, coupling and offset, or a rig's latency",
    "replay": "make a scan again from recorded IQ",
    "virtual-rig": "serve a simulated rig to rehearse with",
    "watch": "show a running scan that publishes over ZeroMQ",
    "remote": "start, stop or query a running scan",
    "study": "redraw the paper's figures",
    "dataset": "write seeded scenes with their scans and spectra",
    "examples": "copy the example flowgraphs, rig files and data to a folder",
    "doctor": "check the installation",
}


def main(argv: list[str] | None = None) -> int:
    """Exit status: 0 done, 1 the rig or the system failed, 2 bad input, 130 interrupted."""
    return live.leave(_run(sys.argv[1:])) if argv is None else _run(argv)


def _run(words: list[str]) -> int:
    args = _parser(words[0] if words else "").parse_args(words)
    report.printed_warnings.clear()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            with live.clean_output() if getattr(args, "json", False) else nullcontext():
                return args.run(args) or 0
        except RulactError as error:
            return _fail(str(error), 1 if isinstance(error, RigError) else 2)
        except ModuleNotFoundError as error:
            cure = "`gr-rulact doctor` shows how to install it"
            return _fail(f"this needs the Python package {error.name}; {cure}", 2)
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 1
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            bad_path = FileNotFoundError, IsADirectoryError, NotADirectoryError, FileExistsError
            status = 2 if isinstance(error, (*bad_path, PermissionError)) else 1
            return _fail(f"{place}{error.strerror or error}", status)
        except KeyboardInterrupt:
            return _fail("interrupted", 130)


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gr-rulact", description="Where radio power arrives from, over the whole sphere."
    )
    parser.add_argument("--version", action="version", version=f"gr-rulact {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name == chosen:
            module = import_module(f"rulact.cli.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    report.print_warnings([str(message)])


def _fail(message: str, status: int) -> int:
    print(f"gr-rulact: error: {message}", file=sys.stderr)
    return status
