"""The ZeroMQ publisher."""

import threading
from typing import Any

import pmt

from rulact.blocks.runtime.lifecycle import TICK_MS, SafeBlock
from rulact.blocks.runtime.messages import read_message
from rulact.core.errors import InputError
from rulact.core.model.scan import Scan
from rulact.net.address import is_local
from rulact.net.control import ControlServer
from rulact.net.feed import Feed
from rulact.net.resumed import earlier_views
from rulact.settings.blocks import PublisherSettings
from rulact.settings.keywords import takes


class zmq_publisher(SafeBlock):
    """Publishes the views, spectra, paths and status that reach `in`, and takes remote control.

    Connect `control` to the controller's. The attributes `address` and `control_address` hold the
    addresses in use. The ports are open from construction, so that a clash shows before anything
    moves, and close when the flowgraph stops. `earlier` is the interrupted scan that the
    flowgraph goes on from: its orientations are published as views, before the first new one.
    """

    @takes(PublisherSettings)
    def __init__(self, settings: PublisherSettings, *, earlier: Scan | None = None) -> None:
        super().__init__("zmq_publisher")
        self.address, self.control_address = settings.address, settings.control_address
        self._queue, self.earlier = settings.queue, earlier
        self._feed: Feed | None = None
        self._server: ControlServer | None = None
        self._thread: threading.Thread | None = None
        self._closing = threading.Event()
        self._open()
        if self.control_address and not is_local(self.control_address):
            self.log.warning(
                "anyone who can reach %s can start and stop the rig", self.control_address
            )
        self.listen("in", self._take)
        self.add_output("control")

    def on_start(self) -> None:
        if self._feed is None:
            self._open()
        self._closing.clear()
        self._thread = threading.Thread(target=self._serve, name="rulact publisher", daemon=True)
        self._thread.start()

    def on_stop(self) -> None:
        self.drain("in")
        self.close()

    def close(self) -> None:
        """Free the ports of a block that will not be run. Stopping a flowgraph does so too."""
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
        for end in (self._server, self._feed):
            if end is not None:
                end.close()
        self._feed = self._server = self._thread = None

    def _open(self) -> None:
        self._feed = Feed(self.address, self._queue)
        self.address = self._feed.address
        if self.control_address:
            try:
                self._server = ControlServer(self.control_address)
            except InputError:
                self.close()
                raise
            self.control_address = self._server.address

    def _take(self, pdu: Any) -> None:
        message = read_message(pdu)
        messages = [message]
        if message.topic == "view" and self.earlier is not None:
            earlier, self.earlier = self.earlier, None
            if message.header["orientation"] or message.header["recheck"]:
                messages[:0] = earlier_views(earlier, message)
        if self._feed is not None:
            for each in messages:
                self._feed.send(each)
        if self._server is not None and message.topic == "status":
            self._server.note_status(message.header)

    def _serve(self) -> None:
        assert self._feed is not None
        try:
            if self.has_listeners("control"):
                self._act("status")  # a controller that waits for its start has not said so yet
            while not self._closing.is_set():
                self._feed.greet()
                if self._server is None:
                    self._closing.wait(TICK_MS / 1000)
                else:
                    self._server.serve(self._act, TICK_MS / 1000)
        except Exception as error:
            self.fail(error)

    def _act(self, action: str) -> None:
        if not self.has_listeners("control"):
            raise InputError("the publisher's control port is not connected to the controller's")
        self.publish("control", pmt.intern(action))
