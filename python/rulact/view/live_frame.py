"""What a live display shows at one moment, worked out from the newest messages. No Qt."""

import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path as FilePath
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.finding_fields import read_findings
from rulact.acquire.view import View
from rulact.core.errors import InputError
from rulact.core.findings import Finding
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.files.atomic import FileName
from rulact.files.run.checkpoint import numbered
from rulact.files.scan.file import save_scan
from rulact.net.message import Message
from rulact.net.result_fields import read_result

MAX_PICTURES = 6
PARTIAL_GRID = Grid(180)
_FOLDER_NAME = re.compile(r"[\w-]{1,40}", re.ASCII)  # a rule's name comes over the network


@dataclass(eq=False)
class Picture:
    """One sink's spectrum message."""

    message: Message

    @property
    def header(self) -> dict[str, Any]:
        return self.message.header

    @cached_property
    def result(self) -> Result | None:
        """None if the rule refused the scan."""
        return None if self.header.get("refusal") else read_result(self.header, self.message.array)


@dataclass
class Frame:
    """`pictures` has one for each sink, in the order of the rules."""

    pictures: dict[str, Picture] = field(default_factory=dict)
    whole: list[Picture] = field(default_factory=list)
    views: list[Message] = field(default_factory=list)
    status: dict[str, Any] | None = None

    @classmethod
    def of(cls, messages: list[Message], whole_scans: bool = False) -> "Frame":
        """With `whole_scans`, a sink's picture grows only until it has finished one."""
        frame = cls(views=[message for message in messages if message.topic == "view"])
        pictures = [Picture(message) for message in messages if message.topic == "spectrum"]
        frame.whole = [picture for picture in pictures if picture.header["final"]]
        by_sink = {str(p.header["sink"]): p for p in pictures + frame.whole * whole_scans}
        order = [name for name in dict.fromkeys([*RULES, *by_sink]) if name in by_sink]
        frame.pictures = {name: by_sink[name] for name in order[:MAX_PICTURES]}
        frame.status = next((m.header for m in messages if m.topic == "status"), None)
        return frame

    @property
    def finished(self) -> bool:
        """Whether the last scan came to its end. A replay has no status, so its views tell."""
        if self.status is not None:
            return self.status.get("state") == "done"
        return bool(self.newest.get("final") and not self.newest.get("continuous"))

    @property
    def newest(self) -> dict[str, Any]:
        """The header of the newest view, or else of a picture. Empty if there is neither."""
        pictures = (picture.header for picture in self.pictures.values())
        return self.views[-1].header if self.views else next(pictures, {})

    def partial(self) -> Result:
        """The spectrum of the latest orientation alone."""
        return fuse(_assembled(self.views[-1:]), "min", PARTIAL_GRID)

    def health(self) -> list[Finding]:
        """The findings of the scan under way and of each sink's last whole picture, faults first.

        A growing picture's own caveats (too few orientations, say) pass, and are not here.
        """
        sources = [read_findings(picture.header) for picture in self.whole]
        if self.views:
            sources.append(list(_assembled(self._views_of(self.views[-1].header)).findings))
        # A trouble comes with new figures in each scan, so each code's newest findings are shown.
        newest: list[Finding] = []
        for findings in sources:
            codes = {one.code for one in findings}
            newest = [one for one in newest if one.code not in codes] + findings
        return sorted(newest, key=lambda one: one.severity != "fault")

    def scan(self, picture: Picture) -> Scan | None:
        """The scan that a picture was made from, if all its views are at hand."""
        header = picture.header
        views = [
            view
            for view in self._views_of(header)
            if header["final"]
            or (view.header["orientation"] <= header["orientation"] and not view.header["recheck"])
        ]
        scan = _assembled(views) if views else None
        return scan if scan is not None and scan.orientations == header["views"] else None

    def save(self, out_dir: FileName, range_db: float) -> FilePath:
        """Write each picture, with its scan, to a new folder in `out_dir`, and return that."""
        from rulact.view.export import save_result  # Matplotlib is slow to import

        named = {name: p for name, p in self.pictures.items() if _FOLDER_NAME.fullmatch(name)}
        found = [(name, picture, self.scan(picture)) for name, picture in named.items()]
        if not any(picture.result or scan for _, picture, scan in found):
            raise InputError("there is no picture to save yet")
        folder = _new_folder(FilePath(out_dir).expanduser().absolute())
        for name, picture, scan in found:
            place = folder / name if len(found) > 1 else folder
            if scan is not None:
                save_scan(scan, place / "scan.npz")
            if picture.result is not None:
                save_result(picture.result, place, range_db=range_db)
        return folder

    def _views_of(self, header: dict[str, Any]) -> list[Message]:
        views = [view for view in self.views if view.header["scan"] == header["scan"]]
        return sorted(views, key=lambda view: (view.header["recheck"], view.header["orientation"]))


def _assembled(views: list[Message]) -> Scan:
    assembler = ScanAssembler()
    for view in views:
        scan = assembler.add(View.from_header(view.header, view.array, view.beam_weights))
    return scan


def _new_folder(parent: FilePath) -> FilePath:
    parent.mkdir(parents=True, exist_ok=True)
    for folder in numbered(parent / time.strftime("scan-%Y%m%d-%H%M%S")):
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder
