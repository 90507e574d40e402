"""From a recording to its scans, through the live combiner's code but with no flowgraph."""

from collections.abc import Iterator
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.combine import Combiner
from rulact.core.model.scan import Scan
from rulact.files.sigmf.recording import Recording
from rulact.files.text import naming


def replay_scans(recording: Recording, **overrides: Any) -> Iterator[Scan]:
    """Each scan in turn, finished or not. Keywords replace the combiner's stored settings."""
    combiner, assembler = Combiner(**recording.combiner_settings | overrides), ScanAssembler()
    key = None
    for dwell, samples in recording.dwells():
        if key != (key := (dwell.setup.run, dwell.setup.scan)) and assembler.scan is not None:
            resumed = dwell.setup.orientation == assembler.scan.orientations
            if not resumed:
                yield assembler.scan
            assembler = ScanAssembler(assembler.scan if resumed else None)
        with naming(recording.path):
            view = combiner.add(dwell, samples)
            if view is not None:
                assembler.add(view)
    if assembler.scan is not None:
        yield assembler.scan
