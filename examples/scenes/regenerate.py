"""Write room.csv and ../measurements.csv again: .venv/bin/python examples/scenes/regenerate.py"""

from pathlib import Path

import numpy as np

import rulact
from rulact.channel.measure import measure
from rulact.core.array.geometry import angles_deg, standard_axes
from rulact.files.results import save_paths

HERE = Path(__file__).parent
SPACING = 0.024 * 5.8e9 / 299_792_458  # 24 mm at 5.8 GHz
CABLE_AND_PATH_DB = -52


def write_measurements(path):
    """The three-path scene as a VNA would log it: 7 orientations of 8 elements, at 30 dB SNR."""
    scan = measure(rulact.load_scene(HERE / "three_paths.csv"), standard_axes(), 8, SPACING, 30)
    lines = [
        "# Simulated S21 of scenes/three_paths.csv. Elements 24 mm apart; carrier 5.8 GHz.",
        "azimuth_deg,elevation_deg,element,magnitude_db,phase_deg",
    ]
    for azimuth, elevation, samples in zip(*angles_deg(scan.axes), scan.samples, strict=True):
        for element, sample in enumerate(samples, 1):
            level_db = 20 * np.log10(abs(sample)) + CABLE_AND_PATH_DB
            phase_deg = np.angle(sample, deg=True)
            lines.append(f"{azimuth:g},{elevation:.2f},{element},{level_db:.2f},{phase_deg:.1f}")
    path.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    save_paths(rulact.load_scene("room").paths, HERE / "room.csv")
    write_measurements(HERE.parent / "measurements.csv")
