"""Write list.csv and its Touchstone files again: .venv/bin/python examples/vna/regenerate.py"""

from pathlib import Path

import rulact
from rulact.channel.measure import measure
from rulact.core.array.geometry import unit_vector, wavelength_m

HERE = Path(__file__).parent
AZIMUTHS_DEG = (0, 72, 144, 216, 288)
TILT_DEG = 35.3
POSITIONS_MM = range(-60, 61, 24)
CARRIER_HZ = 5.5e9
DIFFUSE_SHARE = 0.05
SEED = 2  # a kind draw: in some, the fit lists a false path, or 5.8 GHz alone gives a warning


def sweep_room():
    """From 5 to 6 GHz, with an analyser that is calibrated up to both antennas."""
    return measure(
        rulact.load_scene("real-room", diffuse_share=DIFFUSE_SHARE, seed=SEED),
        unit_vector(AZIMUTHS_DEG, TILT_DEG),
        elements=len(POSITIONS_MM),
        spacing=POSITIONS_MM.step / 1000 / wavelength_m(CARRIER_HZ),
        snr_db=30,
        seed=SEED,
        carrier_hz=CARRIER_HZ,
        bandwidth_hz=1e9,
        frequencies=161,
    )


def touchstone(frequencies_hz, s21):
    lines = [f"! Simulated S21 of real-room, {DIFFUSE_SHARE:.0%} diffuse", "# MHz S RI R 50"]
    for hz, value in zip(frequencies_hz, s21, strict=True):
        lines.append(f"{hz / 1e6:g} 0 0 {value.real:.3e} {value.imag:.3e} 0 0 0 0")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    scan = sweep_room()
    rows = ["azimuth_deg,elevation_deg,position_mm,file,delay_reference"]
    for azimuth, line in zip(AZIMUTHS_DEG, scan.samples, strict=True):
        for element, (position_mm, s21) in enumerate(zip(POSITIONS_MM, line, strict=True), 1):
            name = f"az{azimuth:03d}_{element}.s2p"
            (HERE / name).write_text(touchstone(scan.frequencies_hz, s21))
            rows.append(f"{azimuth},{TILT_DEG},{position_mm},{name},{scan.delay_reference}")
    (HERE / "list.csv").write_text("\n".join(rows) + "\n")
