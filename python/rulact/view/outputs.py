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


def output_files(directory: FileName, also: Iterable[str] = ()) -> list[Path]:
    extras = [EXTRAS[checks.choice("an extra format", name, EXTRAS)] for name in also]
    return [Path(directory, name) for name in dict.fromkeys([*ALWAYS, *extras])]
