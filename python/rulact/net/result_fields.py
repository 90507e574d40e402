"""A result as JSON values, for messages and for --json, and the result of such a message."""

from dataclasses import asdict, fields
from typing import Any

from rulact.acquire.finding_fields import finding_fields, read_findings
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import caveats, faults
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.spectrum.grid import Grid

_FIGURES = ("noise_db", "explained")
_OFFSETS = ("offset_wavelengths", "offset_m")


def result_fields(result: Result) -> dict[str, Any]:
    """All but the picture. Here `warnings` has the texts of the faults too."""
    return {
        "fusion": result.fusion,
        "paths": [asdict(path) for path in result.paths],
        **{name: getattr(result, name) for name in _FIGURES},
        "too_rich": bool(result.too_rich),
        **finding_fields([*result.findings, *result.caveats]),
        "warnings": result.warnings,
        **{name: _floats(getattr(result, name)) for name in _OFFSETS},
    }


def read_result(header: dict[str, Any], power: Array) -> Result:
    grid = Grid(len(power) - 1)
    if power.shape != grid.shape or not power.size:
        raise InputError(f"a spectrum of shape {power.shape} does not cover the sphere")
    names = [item.name for item in fields(Path)]
    paths = [
        Path(**{name: float(path[name]) for name in names if path.get(name) is not None})
        for path in header["paths"]
    ]
    findings = read_findings(header)
    return Result(
        power,
        grid.azimuth_deg,
        grid.elevation_deg,
        str(header["fusion"]),
        lambda: paths,
        findings=faults(findings),
        caveats=caveats(findings),
        **{name: header[name] for name in (*_FIGURES, "too_rich")},
        **{name: _floats(header.get(name)) for name in _OFFSETS},
    )


def _floats(values: Any) -> Any:
    return None if values is None else tuple(map(float, values))
