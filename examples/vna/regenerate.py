"""Write list.csv and its Touchstone files again: .venv/bin/python examples/vna/regenerate.py"""

from pathlib import Path

import numpy as np

import rulact
from rulact.core.array.geometry import unit_vector, wavelength_m

HERE = Path(__file__).parent
AZIMUTHS_DEG, TILT_DEG = (0, 72, 144, 216, 288), 35.3
POSITIONS_MM = (-60, -36, -12, 12, 36, 60)
FREQUENCIES_HZ = (5.7e9, 5.8e9, 5.9e9)
LOSS, NOISE = 10 ** (-52 / 20), 10 ** (-85 / 20)


def touchstone(scene, place_m, rng):
    lines = ["! Simulated S21 of ../scenes/three_paths.csv", "# Hz S RI R 50"]
    for frequency_hz in FREQUENCIES_HZ:
        noise = NOISE * (rng.standard_normal(2) @ [1, 1j]) / np.sqrt(2)
        s21 = LOSS * scene.field(place_m / wavelength_m(frequency_hz)) + noise
        lines.append(f"{frequency_hz:.0f} 0 0 {s21.real:.4e} {s21.imag:.4e} 0 0 0 0")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    scene = rulact.load_scene(HERE.parent / "scenes" / "three_paths.csv")
    rng, rows = np.random.default_rng(0), ["azimuth_deg,elevation_deg,position_mm,file"]
    for azimuth in AZIMUTHS_DEG:
        for element, position_mm in enumerate(POSITIONS_MM, 1):
            name = f"az{azimuth:03d}_{element}.s2p"
            place_m = unit_vector(azimuth, TILT_DEG) * position_mm / 1000
            (HERE / name).write_text(touchstone(scene, place_m, rng))
            rows.append(f"{azimuth},{TILT_DEG},{position_mm},{name}")
    (HERE / "list.csv").write_text("\n".join(rows) + "\n")
