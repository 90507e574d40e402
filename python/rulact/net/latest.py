"""The newest messages of a run: all that a display, or a watcher that joins late, needs."""

import threading
from typing import Any

from rulact.core import checks
from rulact.net.message import Message

KEPT_SCANS = 4  # a slow fit's picture may be a few scans behind the views
MAX_KEPT = 64


class Latest:
    """Keeps the status, each sink's newest and newest whole picture, and a few scans' views.

    Its size is bounded, and any thread may use it. `version` rises with each message.
    """

    def __init__(self) -> None:
        self.version = 0
        self._lock = threading.Lock()
        self._run: Any = None
        self._newest: dict[tuple[str, str, bool], Message] = {}
        self._views: dict[str, dict[str, Message]] = {}

    def add(self, message: Message) -> None:
        header = message.header
        with self._lock:
            if header.get("run", self._run) != self._run:
                self._run, self._views = header["run"], {}
                self._newest = {k: m for k, m in self._newest.items() if m.topic == "status"}
            if message.topic == "view":
                scan = str(header.get("scan"))
                view = f"{header.get('orientation')} {header.get('recheck')}"
                views = self._views.get(scan, {})
                _put_last(views, view, message, checks.MAX_ORIENTATIONS + 1)
                _put_last(self._views, scan, views, KEPT_SCANS)
            else:
                key = message.topic, str(header.get("sink")), bool(header.get("final"))
                _put_last(self._newest, key, message, MAX_KEPT)
            self.version += 1

    def messages(self) -> list[Message]:
        """The views, then the rest; each oldest first."""
        with self._lock:
            views = [view for scan in self._views.values() for view in scan.values()]
            return [*views, *self._newest.values()]


def _put_last(kept: dict[Any, Any], key: Any, value: Any, size: int) -> None:
    kept.pop(key, None)
    kept[key] = value
    while len(kept) > size:
        del kept[next(iter(kept))]
