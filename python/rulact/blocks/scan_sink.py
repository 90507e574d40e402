"""The scan sink."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.view import View
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_view
from rulact.core.scan import Scan
from rulact.files.keeper import ScanKeeper


class scan_sink(SafeBlock):
    """Gathers views into `scan`, and keeps it in the file at `path` after each orientation.

    `earlier` is an interrupted scan to go on from. `on_view` is called after each view is saved.
    """

    def __init__(
        self,
        *,
        path: str | PathLike[str] = "",
        overwrite: bool = False,
        earlier: Scan | None = None,
        on_view: Callable[[Scan, View], None] | None = None,
    ) -> None:
        keeper = ScanKeeper(path, overwrite) if path else None
        super().__init__("scan_sink")
        self._keeper, self._on_view = keeper, on_view
        self._assembler = ScanAssembler(earlier)
        self.scan = earlier
        self.complete = False
        self.listen("view", self._take)

    def on_stop(self) -> None:
        self.drain("view")

    def _take(self, pdu: Any) -> None:
        view = read_view(pdu)
        self.scan, self.complete = self._assembler.add(view), view.setup.final
        if self._keeper:
            self._keeper.keep(self.scan, (view.setup.run, view.setup.scan))
        if self._on_view:
            self._on_view(self.scan, view)
