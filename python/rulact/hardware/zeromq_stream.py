"""A look at a ZeroMQ sample stream before GNU Radio's source gets it, as that dies of a misfit."""

from typing import Any

from rulact.core.errors import RigError

WAIT_MS = 1000
_TAG_HEADER = b"\xf0\x5f\x01"
_SAMPLE_BYTES = 8


def check_stream(keys: dict[str, Any], channels: int) -> None:
    """Compare one message with [source]. A silent stream is left to the controller's timeout."""
    import zmq

    if keys["socket"] == "req":
        return  # it would take a request to see one
    with zmq.Context() as context, context.socket(getattr(zmq, keys["socket"].upper())) as socket:
        socket.linger, socket.rcvhwm = 0, 1
        if keys["socket"] == "sub":
            socket.subscribe(b"")
        try:
            socket.connect(keys["address"])
        except zmq.ZMQError:
            return  # GNU Radio's source names the reason
        if not socket.poll(WAIT_MS):
            return
        message = socket.recv_multipart()[-1]
    stream, tagged = f"the stream at {keys['address']}", message.startswith(_TAG_HEADER)
    if tagged != keys["tags"]:
        raise RigError(
            f"{stream} has {'' if tagged else 'no '}tags: set tags = {str(tagged).lower()} under "
            "[source], as the sink's Pass Tags is"
        )
    # Only a header with no tags has a known length: magic, version, offset and a count of 0.
    if tagged and any(message[11:19]):
        return
    size = len(message) - 19 * tagged
    if size % (_SAMPLE_BYTES * channels):
        raise RigError(
            f"{stream} sent {size / _SAMPLE_BYTES:g} samples in one message, which cannot be the "
            f"rig's {channels} channels: the sink's vector length must be {channels}"
        )
