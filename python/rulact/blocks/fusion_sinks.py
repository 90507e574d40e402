"""The fusion sinks. Each works on its own message thread, so the stream never waits for it."""

import itertools
from dataclasses import replace
from os import PathLike
from pathlib import Path
from threading import Event
from typing import Any

import pmt

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.dwell import ViewSetup
from rulact.blocks.runtime.lifecycle import SafeBlock
from rulact.blocks.runtime.messages import read_view, result_pdus
from rulact.core import checks
from rulact.core.errors import Cancelled, FusionError, InputError
from rulact.core.model.result import Result
from rulact.core.model.scan import Scan
from rulact.core.pipeline import RULES, fuse
from rulact.core.spectrum.grid import Grid
from rulact.files.run.checkpoint import marked_incomplete, shortfall
from rulact.files.scan.file import save_scan
from rulact.settings.blocks import FusionSinkSettings
from rulact.settings.keywords import takes


class FusionSink(SafeBlock):
    """Publishes `spectrum` and `paths` after each view; the latest are in `scan` and `result`.

    Where the rule cannot use the scan, `result` is None and `refusal` says why. `save`, or any
    message to the `save` port, writes both to a new folder in `out_dir`; `auto_save` does so
    after every scan. `earlier` is an interrupted scan to go on from.
    """

    name_of_rule = rule = ""

    @takes(FusionSinkSettings)
    def __init__(self, settings: FusionSinkSettings, *, earlier: Scan | None = None) -> None:
        grid, out_dir = Grid.from_step(settings.step_deg), settings.out_dir
        if out_dir and Path(out_dir).is_file():
            raise InputError(f"out_dir must be a folder, and {out_dir} is a file")
        super().__init__(f"{self.name_of_rule}_fusion_sink")
        self._grid, self._out_dir, self._auto_save = grid, out_dir, settings.auto_save
        self._assembler = ScanAssembler(earlier)
        self._numbers = itertools.count(1)
        self._latest: tuple[Scan | None, Result | None] = None, None
        self._last_fit: tuple[object, Result | None] = None, None  # with its scan's key
        self._unfused = False  # a stop came before the latest scan's picture
        self.refusal: str | None = None
        self.listen("view", self._take)
        self.listen("save", self._on_save)
        self.add_output("spectrum", "paths")

    @property
    def scan(self) -> Scan | None:
        return self._latest[0]

    @property
    def result(self) -> Result | None:
        """A fit that a stop cancelled is made when this is next read."""
        if self._unfused and self.scan is not None and not self.running:
            self._fuse(self.scan, None)
        return self._latest[1]

    def save(self, out_dir: str | PathLike[str] = "") -> Path:
        """Write scan.npz, spectrum.npz, spectrum.png and paths.csv; returns their new folder."""
        self.result  # noqa: B018
        return self._save(out_dir)

    def on_resume(self) -> None:
        if self._unfused:
            self.wake("view")

    def on_stop(self) -> None:
        self.drain("view")
        (scan, result), setup = self._latest, self._assembler.setup
        if scan is None or setup is None or setup.final:
            return
        if result is not None:
            result = replace(result, caveats=[*dict.fromkeys(shortfall(scan) + result.caveats)])
        self._latest = marked_incomplete(scan), result
        if self._auto_save and (self.finished() or self.owner.error):
            self._save()

    def _save(self, out_dir: str | PathLike[str] = "") -> Path:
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

    def _take(self, pdu: Any) -> None:
        if not pmt.is_null(pdu):
            self._assembler.add(read_view(pdu))
        scan, setup = self._assembler.scan, self._assembler.setup
        if scan is None or setup is None:
            return
        if self._auto_save:  # no picture of a whole scan is skipped, so the controller must wait
            self.most_waiting = setup.orientations
        keep = setup.final and self._auto_save
        if not keep and self._overtaken(setup):
            return
        try:
            result = self._fuse(scan, self.owner.stopping)
        except Cancelled:
            self._latest, self._unfused = (scan, None), True
        else:
            self._publish(scan, result, setup)
        if keep:
            self._save()

    def _fuse(self, scan: Scan, cancel: Event | None) -> Result | None:
        if cancel is not None and cancel.is_set():
            raise Cancelled
        key, result = self._assembler.key, None
        earlier = self._last_fit[1] if self._last_fit[0] == key else None
        try:
            result, self.refusal = fuse(scan, self.rule, self._grid, earlier, cancel), None
        except FusionError as error:
            if str(error) != self.refusal:
                self.log.warning("%s", error)
            self.refusal = str(error)
        self._latest, self._last_fit, self._unfused = (scan, result), (key, result), False
        return result

    def _publish(self, scan: Scan, result: Result | None, setup: ViewSetup) -> None:
        if self.has_listeners("spectrum") or self.has_listeners("paths"):
            outcome = result or str(self.refusal)
            pdus = result_pdus(outcome, setup, self.name_of_rule, scan.orientations)
            self.publish("spectrum", pdus[0])
            self.publish("paths", pdus[1])

    def _overtaken(self, setup: ViewSetup) -> bool:
        """Whether to skip this picture for a newer one. Every view still goes into its scan."""
        waiting = self.backlog("view")
        if setup.continuous:
            return waiting >= (setup.orientations if setup.final else 1)
        return self.rule == "auto" and waiting > 0 and not setup.final

    def _on_save(self, message: Any) -> None:
        try:
            self.log.warning("saved %s", self.save())  # a lower level would not reach the console
        except (InputError, OSError) as error:
            self.log.warning("not saved: %s", error)


class min_fusion_sink(FusionSink):
    """The paper's pointwise minimum of the orientations' spectra. It takes any scan.

        P(v) = min over r of P_r(v)

    It keeps the latest `scan`, `result` and `refusal`, and `save()` writes them.
    """

    name_of_rule = rule = "min"


class joint_fusion_sink(FusionSink):
    """The paper's joint coherent fusion. It needs phase across orientations.

        P(v) ~ |sum over r of b_r(v)|^2, where b_r(v) is orientation r's beam towards v

    It keeps the latest `scan`, `result` and `refusal`, and `save()` writes them.
    """

    name_of_rule = rule = "joint"


class sparse_fusion_sink(FusionSink):
    """The fit of discrete paths. While the scan does not allow one, it shows another and says so.

    It keeps the latest `scan`, `result` and `refusal`, and `save()` writes them.
    """

    name_of_rule, rule = "sparse", "auto"


SINKS = {sink.name_of_rule: sink for sink in FusionSink.__subclasses__()}


def fusion_sink(rule: str, **keywords: Any) -> FusionSink:
    """A sink for "auto", or for any rule of `core.pipeline.RULES`."""
    name = "sparse" if checks.choice("fusion", rule, ("auto", *RULES)) == "auto" else rule
    kind = SINKS.get(name) or type(name, (FusionSink,), {"name_of_rule": name, "rule": name})
    return kind(**keywords)
