"""A radio's library in a process of its own, where it can hang or abort without taking us along.

The child writes messages to a pipe: a length, a JSON object, and `count` samples of each channel.
"""

import json
import os
import re
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Sequence
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pmt

from gnuradio import gr
from rulact.acquire.control.cutter import STREAM_TAGS
from rulact.core.array.geometry import Array
from rulact.core.errors import MissingDependencyError, RigError, RulactError
from rulact.graphs.radios import Keys, model_of, open_stock_radio
from rulact.hardware.frames import Frame, read_exactly

IMPORT_TIMEOUT_S = 120.0
STOP_TIMEOUT_S = 1.0
_LENGTH = struct.Struct("=I")
_SHOWN_BYTES = 2000
_PREFIX = re.compile(r"^.*( :\w+:|what\(\):)\s*")  # of a log line, or of an abort's reason
_CHILD = "import sys, json; sys.path[:] = json.loads(sys.argv[1]); import {0}; {0}.serve()"


class RadioProcess:
    """The arguments are those of `open_stock_radio`. `model` is known once the radio is open."""

    def __init__(self, keys: Keys, count: int, rig_name: str, timeout_s: float) -> None:
        self._order = json.dumps([keys, count, rig_name])
        self._name, self._count, self._timeout_s = f"the {keys['type']} source", count, timeout_s
        self.model = ""

    def frames(self, cancel: threading.Event) -> Generator[Frame, None, None]:
        command = [sys.executable, "-P", "-c", _CHILD.format(__name__), json.dumps(sys.path)]
        with (
            tempfile.TemporaryFile() as child_log,
            subprocess.Popen(
                [*command, self._order],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=child_log,
                start_new_session=True,  # Ctrl-C is ours to handle
            ) as child,
        ):
            assert child.stdin and child.stdout
            pipe = child.stdout.fileno()
            try:
                self._read(pipe, IMPORT_TIMEOUT_S, cancel)
                self.model = self._read(pipe, self._timeout_s, cancel)[0]["model"]
                # Libraries only warn of a setting that the radio refused.
                print(_tail(child_log), end="", file=sys.stderr)
                while True:
                    head, samples = self._read(pipe, self._timeout_s, cancel)
                    yield Frame(samples, head["tags"])
            except TimeoutError:
                if not cancel.is_set():
                    child.kill()
                raise RigError(
                    f"{self._name} sent nothing for {self._timeout_s:.3g} s: check the radio's "
                    "power and link"
                ) from None
            except EOFError:
                last = _PREFIX.sub("", _tail(child_log).strip().rpartition("\n")[2])
                raise RigError(
                    f"{self._name} ended ({last or 'its library gave no reason'}): check the "
                    "radio's power and link"
                ) from None
            finally:
                child.stdin.close()
                child.stdout.close()
                with suppress(subprocess.TimeoutExpired):
                    child.wait(STOP_TIMEOUT_S)
                child.kill()

    def _read(self, pipe: int, timeout_s: float, cancel: threading.Event) -> tuple[Any, Array]:
        deadline_s = time.monotonic() + timeout_s

        def take(size: int) -> Array:
            return read_exactly(pipe, size, deadline_s, cancel)

        head = json.loads(take(*_LENGTH.unpack(take(_LENGTH.size).data)).tobytes())
        if "error" in head:
            raise (MissingDependencyError if head["missing"] else RigError)(head["error"])
        samples = take(8 * self._count * head.get("count", 0)).view(np.complex64)
        return head, samples.reshape(self._count, -1)


def _tail(file: IO[bytes]) -> str:
    start = max(os.fstat(file.fileno()).st_size - _SHOWN_BYTES, 0)
    return os.pread(file.fileno(), _SHOWN_BYTES, start).decode(errors="replace")


class _PipeSink(gr.sync_block):
    def __init__(self, pipe: IO[bytes], channels: int) -> None:
        super().__init__("pipe_sink", [np.complex64] * channels, None)
        self._pipe = pipe

    def work(self, inputs: Sequence[Array], outputs: Sequence[Array]) -> int:
        base, count = self.nitems_read(0), len(inputs[0])
        tags = [
            (tag.offset - base, str(tag.key), pmt.to_python(tag.value))
            for tag in self.get_tags_in_range(0, base, base + count)
            if str(tag.key) in STREAM_TAGS
        ]
        try:
            _send(self._pipe, {"count": count, "tags": tags}, inputs)
        except BrokenPipeError:
            return -1
        return count


def _send(pipe: IO[bytes], head: dict[str, Any], ports: Sequence[Array] = ()) -> None:
    text = json.dumps(head).encode()
    pipe.writelines([_LENGTH.pack(len(text)), text, *(port.data for port in ports)])
    pipe.flush()


def serve() -> None:
    """The child. It ends with its standard input, and so with its parent, however that dies."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    keys, count, rig_name = json.loads(sys.argv[2])
    top = gr.top_block()

    def end_with_parent() -> None:
        sys.stdin.buffer.read()
        signal.alarm(3)
        top.stop()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        _send(pipe, {})
        radio, sink = open_stock_radio(keys, count, rig_name), _PipeSink(pipe, count)
        _send(pipe, {"model": model_of(radio)})
        for port in range(count):
            top.connect((radio, port), (sink, port))
        top.run()
    except RulactError as error:
        _send(pipe, {"error": str(error), "missing": isinstance(error, MissingDependencyError)})
    except Exception as error:
        print(error, file=sys.stderr, flush=True)
    finally:
        os._exit(0)  # destructors are where libraries hang
