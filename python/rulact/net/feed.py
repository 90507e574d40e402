"""The two ends of the published stream of messages."""

import threading
from collections import Counter
from dataclasses import replace

import zmq
from zmq.utils.monitor import recv_monitor_message

from rulact.net import wire
from rulact.net.address import endpoint
from rulact.net.latest import Latest
from rulact.net.message import Message
from rulact.settings.blocks import PublisherSettings

DEFAULT_QUEUE = PublisherSettings.queue
MAX_NEWS = 1000
LINGER_MS = 500  # for the last picture to leave when the flowgraph ends
TOPICS = (b"view", b"beam_weights", b"spectrum", b"status")


class Feed:
    """Sends to every subscriber and never waits: one `queue` messages behind misses the rest.

    Any thread may use it.
    """

    def __init__(self, address: object, queue: int = DEFAULT_QUEUE) -> None:
        self._socket = wire.open_socket(
            zmq.XPUB,
            address,
            listen=True,
            # Set once: libzmq 4.3 crashes if this changes just as a subscriber leaves.
            sndhwm=queue,
            linger=LINGER_MS,
            xpub_verbose=True,
            maxmsgsize=wire.MAX_REQUEST_BYTES,
        )
        self.address = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)
        self._lock = threading.RLock()
        self._latest = Latest()
        self._sent: Counter[str] = Counter()

    def send(self, message: Message) -> None:
        with self._lock:
            numbered = replace(
                message, header=message.header | {"sequence": self._sent[message.topic]}
            )
            self._sent[message.topic] += 1
            self.greet()
            self._latest.add(numbered)
            self._send(numbered)

    def close(self) -> None:
        with self._lock:
            wire.close_socket(self._socket)

    def greet(self) -> None:
        """Serve those who have just subscribed. Call it now and then."""
        with self._lock:
            news: list[bytes] = []
            while len(news) < MAX_NEWS and self._socket.poll(0):
                news.append(self._socket.recv())
            if b"\x01" + wire.LATEST in news:
                messages = self._latest.messages()
                # Views come first, so that a picture never shows without its scan; unless
                # they, with their weights, could fill the queue and shut the pictures out.
                if 2 * len(messages) > self._socket.sndhwm:
                    messages.sort(key=lambda message: message.topic == "view")
                for message in messages:
                    self._send(message, wire.LATEST)

    def _send(self, message: Message, topic: bytes | None = None) -> None:
        if message.beam_weights is not None:
            shared = {key: message.header.get(key) for key in ("run", "scan", "orientation")}
            weights = message.beam_weights.reshape(len(message.array), -1)
            self._send(Message("beam_weights", shared, weights), topic)
        frames = wire.encode(message)
        self._socket.send_multipart([topic or frames[0], *frames[1:]], zmq.NOBLOCK)


class Subscriber:
    """Reads what a display needs, beginning with the publisher's newest messages."""

    def __init__(self, address: object) -> None:
        self.address, self.connected = endpoint(address), False
        self._weights: Message | None = None
        self._socket = wire.open_socket(
            zmq.SUB, address, prepare=self._prepare, rcvhwm=100, tcp_keepalive=1
        )

    def _prepare(self, socket: zmq.Socket) -> None:
        self._monitor = socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        for topic in (*TOPICS, wire.LATEST):
            socket.subscribe(topic)

    def receive(self, timeout_s: float) -> Message | None:
        """The next message, if one comes in time. A foreign one raises InputError."""
        if not self._socket.poll(round(1000 * timeout_s)):
            while self._monitor.poll(0):
                event = recv_monitor_message(self._monitor)["event"]
                self.connected = event != zmq.EVENT_DISCONNECTED
            return None
        self.connected = True
        message = wire.decode(self._socket.recv_multipart())
        weights, self._weights = self._weights, None
        if message.topic == "beam_weights":
            self._weights = message
            return self.receive(timeout_s)
        if weights is not None and message.topic == "view":
            return replace(message, beam_weights=weights.array)
        return message

    def close(self) -> None:
        self._socket.disable_monitor()
        self._monitor.close(0)
        wire.close_socket(self._socket)
