"""What lost samples cost a scan, through the real-time flowgraph of a radio that sets no tags."""

import sys
from pathlib import Path

import numpy as np
from common import print_table

from gnuradio import gr, rulact

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.flowgraphs import Bench  # noqa: E402

ROUNDS = 5
RIGS = {
    "Power only": {"receiver": "analog-power", "phase_reference": "none"},
    "Analog, shared clock": {"receiver": "analog"},
}


def scan(settings: dict, loss: float) -> tuple[float, float, bool]:
    """Its seconds, the share of samples reported lost, and whether it claims phase lock."""
    top, radio = gr.top_block(), Bench(loss)
    receiver = radio.receiver(top, orientations=7, **settings)
    rulact.run(top)
    lost = receiver.scan.metadata["health"].get("lost", 0)
    return radio.taken / radio.RATE_HZ, lost / radio.taken, receiver.scan.phase_locked


def main() -> None:
    rows = []
    for name, settings in RIGS.items():
        runs = [[scan(settings, loss) for loss in (0, 0.05)] for _ in range(ROUNDS)]
        (sound_s, false, _), (lossy_s, lost, locked) = np.mean(runs, axis=0)
        times = f"{sound_s:.2f}", f"{lossy_s / sound_s:.2f}×"
        rows.append([name, *times, f"{lost:.1%} ({false:.1%})", f"{locked:.0%}"])
    print_table(["Rig", "Seconds", "With 5% lost", "Reported (with none)", "Locked"], rows)


if __name__ == "__main__":
    main()
