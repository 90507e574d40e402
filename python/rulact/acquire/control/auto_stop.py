"""Auto-stop: decides after each orientation whether a scan of `orientations="auto"` has enough."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from rulact.acquire.assemble import ScanAssembler
from rulact.acquire.dwell import Dwell
from rulact.acquire.signal.combine import Combiner
from rulact.core.array.geometry import Array
from rulact.core.errors import Cancelled
from rulact.core.model.scan import Scan
from rulact.core.sparse.stopping_rule import has_converged


class AutoStop:
    """Holds a view's dwells back until it is known whether the view is the last.

    The first dwell's label must say so, for the sinks and for a recording alike. The fit runs on a
    thread of its own, which sets `enough` and calls `on_decision`, or calls `on_error`.
    """

    def __init__(
        self,
        combiner: Combiner,
        earlier: Scan | None,
        on_decision: Callable[[], None],
        on_error: Callable[[Exception], None],
    ) -> None:
        self._combiner, self._assembler = combiner, ScanAssembler(earlier)
        self._on_decision, self._on_error = on_decision, on_error
        self._dwells: list[Dwell] = []
        self._samples: list[list[Array]] = []
        self._cancel = threading.Event()
        self._thread: threading.Thread | None = None
        self.enough: bool | None = None

    def hold(self, dwell: Dwell, ports: Sequence[Array]) -> None:
        """Take a dwell. A view's last one starts the fit."""
        if not dwell.beam:
            self._dwells, self._samples = [], []
        self._dwells.append(dwell)
        self._samples.append([port.copy() for port in ports])
        if dwell.beam + 1 == dwell.setup.beams:
            self._thread = threading.Thread(
                target=self._decide, name="rulact auto-stop", daemon=True
            )
            self._thread.start()

    def release(self) -> tuple[list[Dwell], list[Array]]:
        """The view's dwells, and each port's samples back to back."""
        self.enough = None
        return self._dwells, [np.concatenate(port) for port in zip(*self._samples, strict=True)]

    def cancel(self) -> None:
        self._cancel.set()
        if self._thread is not None:
            self._thread.join()
        self._cancel.clear()
        self.enough = None

    def _decide(self) -> None:
        try:
            for dwell, ports in zip(self._dwells, self._samples, strict=True):
                view = self._combiner.add(dwell, np.column_stack(ports))
            assert view is not None
            self.enough = has_converged(self._assembler.add(view), self._cancel)
            self._on_decision()
        except Cancelled:
            pass
        except Exception as error:
            self._on_error(error)
