"""Designed sets of axes, solved once and then kept under XDG_CACHE_HOME."""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np

from rulact.core import checks
from rulact.core.array.geometry import Array, angles_deg, normalized
from rulact.core.errors import InputError

MAX_DESIGNED = 32
METHODS = ("slsqp", "paper", "cone")
_SOLVER_VERSION = 1  # raise it when a solver changes, so that cached designs are solved again
_DIGEST_BYTES = 32


def design_orientations(
    orientations: int = 7, seed: int = 0, *, isotropic: bool = True, method: str = "slsqp"
) -> Array:
    """R x 3 unit axes, R from 3 to 32, that resolve all directions equally and overlap least.

    This is the paper's problem P1: the least worst (q_i . q_j)^2, given sum q q^T = (R/3) I.
    `isotropic=False` drops that condition. `method` is "slsqp", "paper" (its Algorithm 1: slower,
    and only nearly isotropic) or "cone" (its Proposition 2: isotropic, but closely spaced).
    """
    count = checked_count(orientations)
    method = checks.choice("method", method, METHODS)
    return _design(count, checks.whole("seed", seed, 0, 2**63), bool(isotropic), method).copy()


def checked_count(orientations: object) -> int:
    count = checks.whole("orientations", orientations, -np.inf)
    if count < 3:
        raise InputError(
            f"orientations must be at least 3, not {count}: fewer axes cannot span 3D, so no such "
            "set is isotropic and each path has a mirror image"
        )
    return checks.whole("orientations", count, 3, MAX_DESIGNED)


@lru_cache(maxsize=128)
def _design(count: int, seed: int, isotropic: bool, method: str) -> Array:
    """A cache entry is a digest, then the axes. A cache that fails only costs the time to solve."""
    kind = "isotropic" if isotropic else "free"
    name = f"v{_SOLVER_VERSION}-{method}-{kind}-{count}-{seed}"
    with suppress(OSError, RuntimeError), _cache_path(name).open("rb") as file:
        digest, content = file.read(_DIGEST_BYTES), file.read(2**16)
        if digest == _digest(name, content):
            return np.frombuffer(content, "<f8").reshape(-1, 3).astype(float)
    axes = _solve(count, seed, isotropic, method)
    content = axes.astype("<f8").tobytes()
    with suppress(OSError, RuntimeError):
        path = _cache_path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, name)
            draft.write_bytes(_digest(name, content) + content)
            draft.replace(path)
    return axes


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


def _cache_path(name: str) -> Path:
    """Raises RuntimeError for a user with no home."""
    root = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (root if root.is_absolute() else Path.home() / ".cache") / "gr-rulact" / "designs" / name


def _solve(count: int, seed: int, isotropic: bool, method: str) -> Array:
    # Imported here, so that a cached design does not wait for SciPy's optimisers to load.
    from rulact.design import algorithm1, criteria, solver

    if method == "cone":
        return criteria.tight_frame(count)
    if method == "slsqp":
        return _aligned(solver.solve(count, seed, isotropic))
    if isotropic:
        return _aligned(algorithm1.select(algorithm1.run_starts(count, seed)).axes)
    return _aligned(algorithm1.select(algorithm1.run_starts(count, seed, rho=0), np.inf).axes)


def _aligned(axes: Array) -> Array:
    """Rotated so that the most nearly orthogonal pair lies along x and near y; lowest first."""
    first, second = np.unravel_index(np.abs(axes @ axes.T).argmin(), (len(axes),) * 2)
    up = normalized(np.cross(axes[first], axes[second]))
    turned = axes @ np.array([axes[first], np.cross(up, axes[first]), up]).T
    turned[np.abs(turned) < 1e-11] = 0
    # Each axis points up, or if level then towards +y, or else +x.
    leading = np.sign(np.round(turned, 6)) @ [1, 2, 4]
    turned = normalized(turned * np.sign(leading)[:, None]) + 0.0
    return turned[np.lexsort(np.round(angles_deg(turned), 3))]
