"""A model to start from, made of the paths that an earlier fit of the same scene found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rulact.core.array.geometry import unit_vector
from rulact.core.model.path import Path
from rulact.core.sparse import array_errors
from rulact.core.sparse.model import GAIN_VARIANCE, Model
from rulact.core.sparse.propose import aligned, rephased

ALIGNMENTS = 4


def started(empty: Model, paths: Sequence[Path], rng: np.random.Generator) -> Model:
    """The paths' directions and ranges, with the gains that suit this scan."""
    seen, model = empty.seen, empty
    directions = unit_vector(*np.array([(p.azimuth_deg, p.elevation_deg) for p in paths]).T)
    curvatures = np.array([1 / (path.range_wavelengths or np.inf) for path in paths])
    if curvatures.any():
        model = array_errors.freed(model, "curvature", curvatures.max() * seen.reach)
    levels = np.array(
        [10 ** (p.power_db / 20) * np.exp(1j * np.radians(p.phase_deg or 0)) for p in paths]
    )
    levels *= np.exp(2j * np.pi * directions @ seen.origin) / seen.scale
    model = model.adding(directions, np.outer(levels, np.ones(seen.components)), curvatures)
    if seen.scan.power_only or (not seen.coherent and seen.components == 2):
        return rephased(model, rng, 40)
    for _ in range(1 if seen.coherent else ALIGNMENTS):
        model = aligned(model)
        atoms = model.atoms(directions, curvatures).reshape(model.gains.size, -1)
        gram = atoms.conj() @ atoms.T + np.eye(len(atoms)) / GAIN_VARIANCE
        gains = np.linalg.solve(gram, atoms.conj() @ seen.data.ravel())
        model = replace(model, gains=gains.reshape(model.gains.shape))
    return aligned(model)
