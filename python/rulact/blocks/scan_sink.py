"""The scan sink."""

from collections.abc import Callable
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.view import View
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_view
from rulact.core.model.scan import Scan
from rulact.files.run.checkpoint import CheckpointWriter, marked_incomplete
from rulact.settings.blocks import ScanSinkSettings
from rulact.settings.keywords import takes


class scan_sink(SafeBlock):
    """Gathers views into `scan`, and keeps it in the file at `path` after each orientation.

    `earlier` is an interrupted scan to go on from. `on_view` is called after each view is saved.
    """

    @takes(ScanSinkSettings)
    def __init__(
        self,
        settings: ScanSinkSettings,
        *,
        earlier: Scan | None = None,
        on_view: Callable[[Scan, View], None] | None = None,
    ) -> None:
        writer = CheckpointWriter(settings.path, settings.overwrite) if settings.path else None
        super().__init__("scan_sink")
        self._checkpoints, self._on_view = writer, on_view
        self._assembler = ScanAssembler(earlier)
        self.scan = earlier
        self.complete = False
        self.listen("view", self._take)

    def on_stop(self) -> None:
        self.drain("view")
        if self.scan and self._assembler.key and not self.complete and self.error is None:
            self._save(marked_incomplete(self.scan))

    def _take(self, pdu: Any) -> None:
        view = read_view(pdu)
        scan, self.complete = self._assembler.add(view), view.setup.final
        self._save(scan)
        if self._on_view:
            self._on_view(scan, view)

    def _save(self, scan: Scan) -> None:
        self.scan = scan
        if self._checkpoints:
            self._checkpoints.save(scan, self._assembler.key)
