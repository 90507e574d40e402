"""Peak memory of replay, for a recording and for one ten times as long.

Each figure is a whole process's peak resident size, so files that are mapped count too.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from common import print_table

SCANS = (5, 50)
RECORD = """
import sys
from gnuradio import rulact
from rulact.graphs.flowgraphs import ScanGraph
controller = rulact.orientation_controller(scans=int(sys.argv[2]), stream_timeout_s=60)
graph = ScanGraph(rulact.channel_simulator(), controller, rulact.beam_sweep_combiner(full_scale=0))
graph.connect(controller, rulact.sigmf_recorder(path=sys.argv[1]))
graph.measure()
"""
BLOCK = """
import sys
from gnuradio import rulact
from rulact.graphs.flowgraphs import ScanGraph
source = rulact.replay_source(path=sys.argv[1])
graph = ScanGraph(source, None, rulact.beam_sweep_combiner(**source.combiner_settings))
graph.msg_connect(graph.combiner, "view", rulact.min_fusion_sink(), "view")
graph.measure()
"""


def peak_mb(*words: object) -> float:
    process = subprocess.Popen([sys.executable, *map(str, words)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"this failed: {words}")
    return usage.ru_maxrss * 1024 / 1e6


def measure(folder: Path, scans: int) -> dict[str, float]:
    name, archive = folder / "iq", folder / "packed.sigmf.zip"
    recording = peak_mb("-c", RECORD, name, scans)
    files = sorted(folder.glob("iq.*"))
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        for file in files:
            packed.write(file, file.name)
    command = "-m", "rulact", "replay", "--fusion", "min"
    return {
        "The recording on disk": sum(file.stat().st_size for file in files) / 1e6,
        "Simulating and recording": recording,
        "`gr-rulact replay`": peak_mb(*command, name),
        "`gr-rulact replay`, from a `.sigmf.zip`": peak_mb(*command, archive),
        "Replay Source, combiner and min fusion": peak_mb("-c", BLOCK, name),
    }


def main() -> None:
    columns = []
    for scans in SCANS:
        with tempfile.TemporaryDirectory() as folder:
            columns.append(measure(Path(folder), scans))
    short, long = columns
    print_table(
        ["Peak memory", *(f"{scans} scans (MB)" for scans in SCANS), "Ratio"],
        [[k, f"{short[k]:.0f}", f"{long[k]:.0f}", f"{long[k] / short[k]:.2f}"] for k in short],
    )


if __name__ == "__main__":
    main()
