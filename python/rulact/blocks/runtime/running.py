"""Running a flowgraph so that the caller gets its error."""

import threading
from typing import Any


def raise_failure(top_block: Any) -> None:
    """Raise the error that ended a flowgraph, if one of our blocks failed."""
    error = top_block.__dict__.pop("rulact_error", None)
    if error is not None:
        raise error


def run(top_block: Any) -> None:
    """Run a flowgraph to its end, and raise the error of any block of ours that failed.

    Ctrl-C stops the flowgraph, and so the positioner, and is then raised.
    """
    done = threading.Event()

    def wait() -> None:
        top_block.wait()
        done.set()

    top_block.rulact_raises = True
    top_block.__dict__.pop("rulact_error", None)
    try:
        top_block.start()
        # The stock wait swallows Ctrl-C, or leaves a second waiter behind if it is repeated.
        threading.Thread(target=wait, daemon=True).start()
        try:
            while not done.wait(0.1):
                pass
        except BaseException:
            top_block.stop()
            done.wait()
            raise
    finally:
        top_block.rulact_raises = False
    raise_failure(top_block)
