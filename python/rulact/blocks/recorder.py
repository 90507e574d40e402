"""The SigMF recorder."""

from os import PathLike
from typing import Any

from rulact.acquire.dwell import Dwell
from rulact.blocks.combiner import beam_sweep_combiner
from rulact.blocks.runtime.dwell_tags import DwellReader
from rulact.blocks.runtime.lifecycle import log
from rulact.blocks.runtime.parameters import calibration_from
from rulact.core.geometry import Array


class sigmf_recorder(DwellReader):
    """Records the controller's dwells to PATH.sigmf-data and PATH.sigmf-meta.

    `combiner_settings` are the combiner's keywords, stored for replay; by default they are those
    of the combiner in the same flowgraph. An empty `path` records nothing.
    """

    def __init__(
        self,
        *,
        path: str | PathLike[str],
        channels: int = 1,
        vector: bool = True,
        overwrite: bool = False,
        combiner_settings: dict[str, Any] | None = None,
    ) -> None:
        from rulact.files.recording import Recorder  # sigmf is slow to import

        self._recorder = Recorder(path, bool(overwrite)) if path else None
        self._described = False
        if combiner_settings:
            self._describe(combiner_settings)
        super().__init__("sigmf_recorder", channels, vector)

    def on_dwell(self, dwell: Dwell, samples: Array) -> None:
        if self._recorder is None:
            return
        if not self._described:
            found = [b for b in self.flowgraph()[1] if isinstance(b, beam_sweep_combiner)]
            if len(found) != 1:
                log.warning("the recorder has no combiner_settings, so replay will use defaults")
            self._describe(found[0].settings if len(found) == 1 else {})
        self._recorder.add(dwell, samples)

    def on_stop(self) -> None:
        if self._recorder is not None:
            self._recorder.close()

    def _describe(self, settings: dict[str, Any]) -> None:
        settings = {k: v for k, v in settings.items() if k not in ("channels", "vector")}
        settings["calibration"] = calibration_from(settings.get("calibration"))
        if self._recorder is not None:
            self._recorder.describe_combiner(settings)
        self._described = True
