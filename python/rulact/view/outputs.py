"""The names of a result's files; light enough for `--help` to import."""

from collections.abc import Iterable
from pathlib import Path

from rulact.core import checks
from rulact.files.atomic import FileName

ALWAYS = ("spectrum.npz", "spectrum.png", "paths.csv")
EXTRAS = {
    "mat": "spectrum.mat",
    "csv": "spectrum.csv",
    "json": "paths.json",
    "svg": "spectrum.svg",
    "pdf": "spectrum.pdf",
    "bare": "bare.png",
    "plan": "plan.png",
}
# What an extra format also writes, for a result that has it.
COMPANIONS = {
    "csv": ("statistics.csv", "delay_profile.csv", "delay_angle.csv"),
    "bare": ("delay_angle.png",),
}


def output_files(directory: FileName, also: Iterable[str] = ()) -> list[Path]:
    names = list(ALWAYS)
    for extra in also:
        names.append(EXTRAS[checks.choice("an extra format", extra, EXTRAS)])
        names += COMPANIONS.get(extra, ())
    return [Path(directory, name) for name in dict.fromkeys(names)]
