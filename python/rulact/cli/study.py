"""`gr-rulact study`: redraw the paper's figures, and test its claims."""

import argparse
from dataclasses import asdict, replace
from typing import Any

from rulact.cli import report
from rulact.cli.batch import ProgressBar, add_batch_arguments
from rulact.core import checks
from rulact.files.destination import output_folder
from rulact.study.settings import PARTS, QUICK, Settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        default="study",
        metavar="DIR",
        help="folder for PNG and CSV files (default: study)",
    )
    parser.add_argument("--quick", action="store_true", help="a few trials at a few points")
    parser.add_argument(
        "--only",
        type=lambda text: text.replace(",", " ").split(),
        action="extend",
        metavar="PART,...",
        help=f"some of: {', '.join(PARTS)}",
    )
    parser.add_argument(
        "--trials", type=int, metavar="N", help=f"at each point (default: {Settings.trials})"
    )
    add_batch_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from rulact.study.paper import run_study
    from rulact.study.runner import open_runner

    settings = replace(QUICK if args.quick else Settings(), seed=args.seed)
    if args.trials is not None:
        settings = replace(settings, trials=args.trials)
    parts = [checks.choice("--only", part, PARTS) for part in args.only or PARTS]
    folder = output_folder(args.out)
    with open_runner(args.workers, args.scheduler) as runner, ProgressBar() as progress:
        found = run_study(settings, parts, folder, runner, progress)
    if args.json:
        claims = [asdict(claim) for claim in found["claims"]]
        report.print_json({"settings": asdict(settings)} | found | {"claims": claims})
        return
    for part, key in (("snr", "snr_db"), ("elements", "elements")):
        if part in found:
            _print_scores(found[part], key)
    for claim in found["claims"]:
        print(f"{'holds' if claim.holds else 'FAILS'}  {claim.claim}: {claim.evidence}")
    print(f"wrote {len(found['files'])} files in {folder}")


def _print_scores(rows: list[dict[str, Any]], key: str) -> None:
    scores: dict[float, dict[str, float]] = {}
    for row in rows:
        scores.setdefault(row[key], {})[row["method"]] = row["ssim_mean"]
    print(f"mean ROI-SSIM of {rows[0]['trials']} trials")
    print(f"{key:>10}" + "".join(f"{method:>8}" for method in scores[rows[0][key]]))
    for point, means in scores.items():
        print(f"{point:10g}" + "".join(f"{mean:8.3f}" for mean in means.values()))
