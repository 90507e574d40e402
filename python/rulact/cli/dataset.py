"""`gr-rulact dataset`: seeded scenes with their scans and spectra, for training models."""

import argparse

from rulact.cli import report
from rulact.cli.batch import ProgressBar, add_batch_arguments, add_numbers
from rulact.cli.scene_options import (
    add_max_delay,
    add_sweep_arguments,
    add_wave_arguments,
    max_delay_s,
)
from rulact.core.array.geometry import DEFAULT_SPACING
from rulact.files.destination import output_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("count", type=int, metavar="N", help="how many scenes")
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="an empty folder, or a dataset to resume"
    )
    parser.add_argument(
        "--spectra",
        default="cube,min,joint",
        metavar="NAME,...",
        help="some of cube, upa, min, joint, sparse (default: %(default)s)",
    )
    add_numbers(
        parser,
        ("--paths", int, 12, "K", "paths in a scene"),
        ("--paths-max", int, None, "K", "draw each scene's number of paths from --paths to this"),
        ("--snr", float, 20.0, "DB", "per element"),
        ("--snr-max", float, None, "DB", "draw each scene's SNR from --snr to this"),
        ("--orientations", int, 7, "R", "designed axes"),
        ("--elements", int, 65, "U", "in the array"),
        ("--spacing", float, DEFAULT_SPACING, "WAVELENGTHS", "between elements"),
        ("--step", float, 1.0, "DEG", "grid step"),
    )
    add_wave_arguments(parser)
    add_max_delay(add_sweep_arguments(parser))
    add_batch_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from rulact.study.dataset import Recipe, write_dataset
    from rulact.study.runner import open_runner

    recipe = Recipe(
        seed=args.seed,
        paths=args.paths,
        paths_max=args.paths if args.paths_max is None else args.paths_max,
        snr_db=args.snr,
        snr_max_db=args.snr if args.snr_max is None else args.snr_max,
        orientations=args.orientations,
        elements=args.elements,
        spacing=args.spacing,
        step_deg=args.step,
        spectra=args.spectra.replace(",", " ").split(),
        range_wavelengths=args.ranges,
        polarization=args.polarization,
        offset_m=args.offset_m,
        carrier_hz=args.carrier_hz,
        coupling_db=args.coupling_db,
        bandwidth_hz=args.bandwidth_hz or None,
        frequencies=args.frequencies,
        delay_reference=args.delay_reference,
        max_delay_s=max_delay_s(args),
    )
    folder = output_folder(args.out)
    with open_runner(args.workers, args.scheduler) as runner, ProgressBar() as progress:
        written = write_dataset(recipe, args.count, folder, runner, progress)
    kept = args.count - written
    if args.json:
        report.print_json(
            {"directory": str(folder), "scenes": args.count, "written": written, "kept": kept}
        )
    else:
        print(
            f"wrote {written} scenes in {folder}" + (f"; {kept} were there already" if kept else "")
        )
