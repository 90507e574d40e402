"""A result as a folder of files."""

from collections.abc import Iterable, Sequence
from pathlib import Path as FilePath

import numpy as np
from PIL import Image, PngImagePlugin

from rulact.core.array.geometry import CONVENTION, Array
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.statistics import Statistics
from rulact.files.atomic import FileName, atomic_write, file_format
from rulact.files.results import (
    delay_picture,
    has_delay_picture,
    save_delay_picture,
    save_delay_profile,
    save_paths,
    save_spectrum,
    save_statistics,
)
from rulact.view.figures import checked_style, save_figure
from rulact.view.outputs import output_files
from rulact.view.plan_figure import save_plan
from rulact.view.raster import DEFAULT_RANGE_DB, checked_range_db, relative_db
from rulact.view.wording import is_ranged_by_delay


def save_result(
    result: Result,
    directory: FileName,
    truth: Sequence[Path] | None = None,
    *,
    also: Iterable[str] = (),
    title: str | None = None,
    projection: str = "equirectangular",
    range_db: float = DEFAULT_RANGE_DB,
) -> list[FilePath]:
    """Write spectrum.npz, spectrum.png, paths.csv and the extras in `also`; return the files.

    Ranges from absolute delays add plan.png.
    """
    checked_style(projection, range_db)  # before any file is written
    if is_ranged_by_delay(result):
        also = [*also, "plan"]
    files = [file for file in output_files(directory, also) if _has_content(result, file)]
    for file in files:
        if file.stem == "paths":
            save_paths(result.paths, file, result)
        elif file.stem == "plan":
            save_plan(result, file, truth, title=title)
        elif file.stem == "bare":
            save_bare_image(result, file, range_db)
        elif file.name == "delay_angle.png":
            _save_grey(delay_picture(result)[2], "top row is the first delay", file, range_db)
        elif file.stem == "delay_profile":
            save_delay_profile(result, file)
        elif file.name == "delay_angle.csv":
            save_delay_picture(result, file)
        elif file.stem == "statistics":
            save_statistics(result, file)
        elif file.suffix in (".npz", ".mat", ".csv"):
            save_spectrum(result, file)
        else:
            save_figure(result, file, truth, title=title, projection=projection, range_db=range_db)
    return files


def save_bare_image(result: Result, path: FileName, range_db: float = DEFAULT_RANGE_DB) -> None:
    """A grey PNG with a pixel per grid point and elevation +90 on top.

    255 is the peak, and 0 is `range_db` or more below it.
    """
    _save_grey(result.power[::-1], "top row +90", path, range_db)


def _has_content(result: Result, file: FilePath) -> bool:
    if file.stem == "statistics":
        return result.statistics != Statistics()
    return has_delay_picture(result) or not file.stem.startswith("delay_")


def _save_grey(power: Array, layout: str, path: FileName, range_db: float) -> None:
    file_format(path, ["png"])
    range_db = checked_range_db(range_db)
    shade = np.nan_to_num(1 + relative_db(power, range_db) / range_db)
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Description", f"0..255 is -{range_db:g}..0 dB; {layout}; {CONVENTION}")
    with atomic_write(path) as file:
        Image.fromarray(np.rint(255 * shade).astype(np.uint8)).save(file, "PNG", pnginfo=notes)
