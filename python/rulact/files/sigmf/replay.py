"""From a recording to its scans, through the live combiner's code but with no flowgraph."""

from collections.abc import Iterator
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.signal.combine import Combiner
from rulact.core.model.scan import Scan
from rulact.files.sigmf.recording import Recording
from rulact.files.text import naming


def replay_scans(recording: Recording, **overrides: Any) -> Iterator[Scan]:
    """Each scan in turn, finished or not. Keywords replace the combiner's stored settings."""
    combiner, assembler = Combiner(**recording.combiner_settings | overrides), ScanAssembler()
    for dwell, samples in recording.dwells():
        scan, key = assembler.scan, (dwell.setup.run, dwell.setup.scan)
        # Another run that begins at the next orientation has resumed the scan.
        if scan and key != assembler.key and dwell.setup.orientation != scan.orientations:
            yield scan
            assembler = ScanAssembler()
        with naming(recording.path):
            if view := combiner.add(dwell, samples):
                assembler.add(view)
    if assembler.scan is not None:
        yield assembler.scan
