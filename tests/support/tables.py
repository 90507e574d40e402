"""One small measurement, worked out from the formula, to write in the forms that people use."""

import warnings

import numpy as np

from rulact import load_scan

ANGLES = np.array([[0, 35], [-45, 0], [-90, 35], [-135, 10], [170, 50], [20, 80], [90, -20.0]])
COUNT, SPACING, CARRIER_HZ = 8, 0.47, 5.8e9
WAVELENGTH_MM = 299_792_458e3 / CARRIER_HZ


def vectors(angles_deg):
    az, el = np.radians(angles_deg).T
    return np.column_stack([np.cos(el) * np.cos(az), np.cos(el) * np.sin(az), np.sin(el)])


AXES, SOURCES = vectors(ANGLES), vectors([[40, 20], [-110, -35]])
PLACES = (np.arange(COUNT) - (COUNT - 1) / 2) * SPACING
SAMPLES = np.exp(2j * np.pi * PLACES[:, None] * (AXES @ SOURCES.T)[:, None]) @ [3e-3, 1.5e-3j]


def cells(r, i):
    """What a template can name, for orientation r and element i."""
    value, (az, el) = SAMPLES[r, i], ANGLES[r]
    return {
        **{"r": r, "i": i, "n": i + 1, "az": az, "el": el, "cw": -az % 360, "zenith": 90 - el},
        **{"az_rad": np.radians(az), "el_rad": np.radians(el), "from_middle": i - 3.5},
        **dict(zip("xyz", AXES[r], strict=True)),
        **{"mm": i * SPACING * WAVELENGTH_MM, "m": PLACES[i] * WAVELENGTH_MM / 1e3},
        **{"re": value.real, "im": value.imag, "lin": abs(value), "mw": abs(value) ** 2},
        **{"mv": 1e3 * abs(value), "db": 20 * np.log10(abs(value)), "wl": PLACES[i]},
        **{"deg": np.angle(value, True), "rad": np.angle(value)},
        "unwrapped": np.unwrap(np.angle(SAMPLES[r]))[i] - 20 * np.pi,
    }


def long_table(header, row, skip=()):
    rows = [row.format(**cells(*at)) for at in np.ndindex(SAMPLES.shape) if at not in skip]
    return "\n".join([header, *rows]) + "\n"


def wide_table(heading, cell, start="az,el"):
    header = ",".join([start, *(heading.format(**cells(0, i)) for i in range(COUNT))])
    rows = [
        ",".join([f"{az},{el}", *(cell.format(**cells(r, i)) for i in range(COUNT))])
        for r, (az, el) in enumerate(ANGLES)
    ]
    return "\n".join([header, *rows]) + "\n"


def read(path, content=None, **options):
    """The scan, and all the warnings as one text."""
    if content is not None:
        path.write_text(content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scan = load_scan(path, **{"spacing": SPACING} | options)
    return scan, "\n".join(str(item.message) for item in caught)


def assert_right(scan, tolerance=1e-9):
    np.testing.assert_allclose(scan.axes, AXES, atol=tolerance)
    np.testing.assert_allclose(scan.samples, SAMPLES, rtol=tolerance)
    assert abs(scan.spacing - SPACING) < tolerance and scan.missing is None
