"""Seeded scenes with their scans and spectra, a file each, for training models."""

import io
import json
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rulact import __version__
from rulact.channel import frequency_sweep
from rulact.channel.array_model import Impairments
from rulact.channel.baselines import cube_spectrum, upa_spectrum
from rulact.channel.measure import measure
from rulact.channel.scene import Scene, random_scene
from rulact.core import checks
from rulact.core.array.geometry import CONVENTION, Array, angles_deg, checked_axes
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.design.orientations import design_orientations
from rulact.files.atomic import atomic_write
from rulact.files.json_values import parse_document
from rulact.files.scan.keys import scan_arrays
from rulact.files.text import naming, read_text
from rulact.study.runner import Runner
from rulact.study.trials import trial_seed

FORMAT_VERSION = 3
MANIFEST = "dataset.json"
SPECTRA = ("cube", "upa", *RULES)
MAX_SCENES = 10**9
FOLDER_SIZE = 1000


@dataclass(frozen=True)
class Recipe:
    """All that decides a dataset's files. Paths and SNR are drawn uniformly from their ranges."""

    seed: int
    paths: int
    paths_max: int
    snr_db: float
    snr_max_db: float
    orientations: int
    elements: int
    spacing: float
    step_deg: float
    spectra: list[str]
    range_wavelengths: list[float] | None = None
    polarization: str | None = None
    offset_m: list[float] | None = None
    carrier_hz: float | None = None
    coupling_db: float | None = None
    bandwidth_hz: float | None = None
    frequencies: int | None = None
    delay_reference: str | None = None
    max_delay_s: float | None = None

    def __post_init__(self) -> None:
        checks.whole("seed", self.seed, 0, 2**63)
        checks.whole("paths", self.paths, 1, checks.MAX_PATHS)
        checks.whole("the most paths", self.paths_max, self.paths, checks.MAX_PATHS)
        checks.number("the SNR", self.snr_db, -100, 400)
        checks.number("the highest SNR", self.snr_max_db, self.snr_db, 400)
        Grid.from_step(self.step_deg)
        named = {checks.choice("a spectrum", name, SPECTRA) for name in self.spectra}
        object.__setattr__(self, "spectra", sorted(named))
        if self.max_delay_s is not None and not self.bandwidth_hz:
            raise InputError("delays show only in a sweep: give its bandwidth too")
        if self.bandwidth_hz and self.frequencies is None:
            object.__setattr__(self, "frequencies", self._enough_frequencies())
        self.scan(self.scene(1, 0), np.eye(3), self.snr_db, 0)  # checks the other fields

    @property
    def format_version(self) -> int:
        """An older reader would leave out the fields that it lacks, on resuming."""
        optional = [getattr(self, key.name) for key in fields(self) if key.default is None]
        return 3 if self.bandwidth_hz else 1 if optional.count(None) == len(optional) else 2

    def scene(self, paths: int, seed: int) -> Scene:
        drawn: Any = {
            "range_wavelengths": self.range_wavelengths,
            "polarized": bool(self.polarization),
            "max_delay_s": self.max_delay_s,
        }
        scene = random_scene(paths, seed, **drawn).at_carrier(self.carrier_hz)
        if not self.bandwidth_hz:
            return scene
        return frequency_sweep.with_delays(scene, self.carrier_hz, self.delay_reference)[0]

    def scan(self, scene: Scene, axes: Array, snr_db: float, seed: int) -> Scan:
        return measure(
            scene,
            axes,
            self.elements,
            self.spacing,
            snr_db,
            seed,
            impairments=Impairments(coupling_db=self.coupling_db),
            offset_m=self.offset_m,
            polarization=self.polarization,
            bandwidth_hz=self.bandwidth_hz,
            frequencies=self.frequencies,
            delay_reference=self.delay_reference,
        )

    def _enough_frequencies(self) -> int:
        """For the latest path that can be drawn, so that all scans have one shape."""
        carrier_hz: Any = self.scene(1, 0).carrier_hz
        farthest = self.range_wavelengths[1] if self.range_wavelengths else 0
        latest_s = farthest / carrier_hz if self.max_delay_s is None else self.max_delay_s
        return frequency_sweep.enough_frequencies(self.bandwidth_hz, latest_s)


def scene_path(directory: Path, index: int) -> Path:
    return directory / f"{index // FOLDER_SIZE:04d}" / f"{index:07d}.npz"


def write_dataset(
    recipe: Recipe,
    count: int,
    directory: Path,
    runner: Runner,
    progress: Callable[[int, int], None],
) -> int:
    """Write whichever of the first `count` scenes are missing, and return how many that was."""
    checks.whole("the number of scenes", count, 1, MAX_SCENES)
    axes = _prepare(recipe, directory)

    def missing() -> Iterator[int]:
        return (i for i in range(count) if not zipfile.is_zipfile(scene_path(directory, i)))

    needed = sum(1 for _ in missing())
    progress(0, needed)
    jobs = ((index, partial(scene_file, recipe, axes, index)) for index in missing())
    for written, (index, content) in enumerate(runner.results(jobs), 1):
        with atomic_write(scene_path(directory, index)) as file:
            file.write(content)
        progress(written, needed)
    return needed


def scene_file(recipe: Recipe, axes: Array, index: int) -> bytes:
    """One scene's .npz: a scan file with the true paths and the spectra as further keys."""
    seed, grid = trial_seed(recipe.seed, index), Grid.from_step(recipe.step_deg)
    rng = np.random.default_rng([seed, 20])
    scene = recipe.scene(int(rng.integers(recipe.paths, recipe.paths_max + 1)), seed)
    snr_db = rng.uniform(recipe.snr_db, recipe.snr_max_db)
    array = recipe.elements, recipe.spacing
    scan = recipe.scan(scene, axes, snr_db, seed)
    azimuth, elevation = angles_deg(scene.directions)
    arrays: dict[str, Any] = {
        "format_version": 1,
        "convention": CONVENTION,
        "axes": scan.axes,
        "spacing": scan.spacing,
        "samples": scan.samples,
        "seed": seed,
        "snr_db": snr_db,
        "path_azimuth_deg": azimuth,
        "path_elevation_deg": elevation,
        "path_gain": scene.gains,
        "azimuth_deg": grid.azimuth_deg,
        "elevation_deg": grid.elevation_deg,
    }
    if recipe.format_version > 1:
        truth = {
            "path_range_wavelengths": scene.ranges_wavelengths,
            "path_jones": scene.jones,
            "path_delay_s": scene.delays_s,
        }
        arrays |= scan_arrays(scan) | {key: v for key, v in truth.items() if v is not None}
    for name in recipe.spectra:
        if name == "cube":
            result = cube_spectrum(scene, *array, recipe.step_deg)
        elif name == "upa":
            result = upa_spectrum(scene, *array, recipe.step_deg, snr_db, seed)
        else:
            result = fuse(scan, name, grid)
        arrays[f"power_{name}"] = result.power.astype(np.float32)
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def _prepare(recipe: Recipe, directory: Path) -> Array:
    """Start a dataset, or check that the one there is this one. Returns its axes."""
    path = directory / MANIFEST
    if path.exists():
        text = read_text(path)
        with naming(path):
            return _resumed_axes(text, recipe)
    if directory.is_dir() and any(not item.name.startswith(".") for item in directory.iterdir()):
        raise InputError(
            f"{directory} holds other files, and no {MANIFEST}: choose an empty folder"
        )
    axes = design_orientations(recipe.orientations)
    manifest = {
        "format_version": recipe.format_version,
        "written_by": f"gr-rulact {__version__}",
        "recipe": {key: value for key, value in asdict(recipe).items() if value is not None},
        "axes": axes.tolist(),
    }
    with atomic_write(path, overwrite=False) as file:
        file.write(f"{json.dumps(manifest, indent=2)}\n".encode())
    return axes


def _resumed_axes(text: str, recipe: Recipe) -> Array:
    cure = "restore it, or use a new folder"
    manifest = parse_document(text, FORMAT_VERSION, cure)
    stored = manifest.get("recipe") if isinstance(manifest, dict) else None
    if not isinstance(stored, dict) or "axes" not in manifest:
        raise InputError(f"this is damaged, or is not a dataset's: {cure}")
    changes = [
        f"{key} {stored.get(key)}, not {value}"
        for key, value in asdict(recipe).items()
        if stored.get(key) != value
    ]
    if changes:
        raise InputError(
            f"this dataset was begun with {'; '.join(changes)}. Give the same options to resume "
            "it, or use a new folder"
        )
    return checked_axes(manifest["axes"])
