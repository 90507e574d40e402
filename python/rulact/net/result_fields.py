"""A result as JSON values, for messages and for --json, and the result of such a message."""

from dataclasses import asdict, fields
from typing import Any

import numpy as np

from rulact.acquire.finding_fields import finding_fields, read_findings
from rulact.core.array.geometry import Array
from rulact.core.errors import InputError
from rulact.core.findings import caveats, faults
from rulact.core.model.path import Path
from rulact.core.model.result import Result
from rulact.core.model.statistics import Statistics
from rulact.core.spectrum.grid import Grid
from rulact.files.results import channel_fields

_FIGURES = ("noise_db", "explained")
_OFFSETS = ("offset_wavelengths", "offset_m")
_PROFILE = ("delays_s", "delay_profile")


def result_fields(result: Result) -> dict[str, Any]:
    """All but the pictures. Here `warnings` has the texts of the faults too."""
    return {
        "fusion": result.fusion,
        "paths": [asdict(path) for path in result.paths],
        **{name: getattr(result, name) for name in _FIGURES},
        "too_rich": bool(result.too_rich),
        **finding_fields([*result.findings, *result.caveats]),
        "warnings": result.warnings,
        **{name: _floats(getattr(result, name)) for name in _OFFSETS},
        **channel_fields(result),
    }


def read_result(header: dict[str, Any], power: Array) -> Result:
    grid = Grid(len(power) - 1)
    if power.shape != grid.shape or not power.size:
        raise InputError(f"a spectrum of shape {power.shape} does not cover the sphere")
    paths = [Path(**_numbers(Path, path)) for path in header["paths"]]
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
        statistics=Statistics(**_numbers(Statistics, header.get("statistics", {}))),
        delay_reference=header.get("delay_reference"),
        **{name: _array(header.get(name)) for name in _PROFILE},
    )


def _numbers(kind: type, values: dict[str, Any]) -> dict[str, float]:
    """The values that a dataclass has fields for: a newer publisher may send more."""
    names = [item.name for item in fields(kind)]
    return {name: float(values[name]) for name in names if values.get(name) is not None}


def _array(values: Any) -> Any:
    return None if values is None else np.array(values, float)


def _floats(values: Any) -> Any:
    return None if values is None else tuple(map(float, values))
