"""The fusion sinks. Each works on its own message thread, so the stream never waits for it."""

import itertools
from os import PathLike
from pathlib import Path
from typing import Any

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.dwell import ViewSetup
from rulact.blocks.runtime.lifecycle import SafeBlock, log
from rulact.blocks.runtime.messages import read_view, refusal_pdus, result_pdus
from rulact.core.errors import FusionError, InputError
from rulact.core.fusion import fuse
from rulact.core.grid import Grid
from rulact.core.result import Result
from rulact.core.scan import Scan
from rulact.files.scan_file import save_scan


class FusionSink(SafeBlock):
    """Publishes `spectrum` and `paths` after each view; the latest are in `scan` and `result`.

    Where the rule cannot use the scan, `result` is None and `refusal` says why. `save`, or any
    message to the `save` port, writes both to a new folder in `out_dir`; `auto_save` does so
    after every scan.
    """

    name_of_rule = rule = ""

    def __init__(
        self, *, step_deg: float = 1.0, out_dir: str | PathLike[str] = "", auto_save: bool = False
    ) -> None:
        grid = Grid.from_step(step_deg)
        if out_dir and Path(out_dir).is_file():
            raise InputError(f"out_dir must be a folder, and {out_dir} is a file")
        super().__init__(f"{self.name_of_rule}_fusion_sink")
        self._grid, self._out_dir, self._auto_save = grid, out_dir, bool(auto_save)
        self._assembler = ScanAssembler()
        self._numbers = itertools.count(1)
        self._latest: tuple[Scan | None, Result | None] = None, None
        self.refusal: str | None = None
        self.listen("view", self._take)
        self.listen("save", self._on_save)
        self.add_output("spectrum", "paths")

    @property
    def scan(self) -> Scan | None:
        return self._latest[0]

    @property
    def result(self) -> Result | None:
        return self._latest[1]

    def save(self, out_dir: str | PathLike[str] = "") -> Path:
        """Write scan.npz, spectrum.npz, spectrum.png and paths.csv; returns their new folder."""
        from rulact.view.export import save_result  # Matplotlib is slow to import

        scan, result = self._latest
        if scan is None:
            raise InputError("there is nothing to save before the first orientation is measured")
        parent = Path(out_dir or self._out_dir).expanduser()
        while (folder := parent / f"{self.name_of_rule}-{next(self._numbers):04d}").exists():
            pass
        folder.mkdir(parents=True)
        save_scan(scan, folder / "scan.npz")
        if result is not None:
            save_result(result, folder)
        return folder

    def on_stop(self) -> None:
        self.drain("view")

    def _take(self, pdu: Any) -> None:
        view = read_view(pdu)
        scan, setup = self._assembler.add(view), view.setup
        keep = setup.final and self._auto_save
        if not keep and self._overtaken(setup):
            return
        pdus = None
        try:
            result = fuse(scan, self.rule, self._grid)
        except FusionError as error:
            if str(error) != self.refusal:
                log.warning("%s", error)
            self._latest, self.refusal = (scan, None), str(error)
            pdus = refusal_pdus(self.refusal, setup, self.name_of_rule, scan.orientations)
        else:
            self._latest, self.refusal = (scan, result), None
            if self.has_listeners("spectrum") or self.has_listeners("paths"):
                pdus = result_pdus(result, setup, self.name_of_rule, scan.orientations)
        if pdus:
            self.publish("spectrum", pdus[0])
            self.publish("paths", pdus[1])
        if keep:
            self.save()

    def _overtaken(self, setup: ViewSetup) -> bool:
        """Whether to skip this picture for a newer one. Every view still goes into its scan."""
        waiting = self.backlog("view")
        if setup.continuous or not self.running:
            return waiting >= (setup.orientations if setup.final else 1)
        return self.rule == "auto" and waiting > 0 and not setup.final

    def _on_save(self, message: Any) -> None:
        try:
            self.logger.info(f"saved {self.save()}")
        except (InputError, OSError) as error:
            log.warning("not saved: %s", error)


class min_fusion_sink(FusionSink):
    """The paper's pointwise minimum. It takes any scan."""

    name_of_rule = rule = "min"


class joint_fusion_sink(FusionSink):
    """The paper's joint coherent fusion. It needs phase across orientations."""

    name_of_rule = rule = "joint"


class sparse_fusion_sink(FusionSink):
    """The fit of discrete paths. While the scan does not allow one, it shows min and says so."""

    name_of_rule, rule = "sparse", "auto"


SINKS = {sink.name_of_rule: sink for sink in FusionSink.__subclasses__()}
