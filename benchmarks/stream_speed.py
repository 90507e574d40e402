"""Controller and combiner against two Python blocks that do nothing, on the same stream.

The rig answers at once and the stream is not throttled. With a latency of 0 every sample is in a
dwell, which is the worst case; a real source needs milliseconds, during which samples are dropped.
"""

import logging
import time

import numpy as np
from common import print_table

from gnuradio import blocks, gr, rulact
from rulact.blocks.runtime.streams import buffer_items, stream_signature
from rulact.commands import Command, Reply

DWELL_SAMPLES = 4096
SAMPLES = 3 * 10**8
B210_RATE_HZ = 61.44e6
PILOT_CYCLES = 1 / 16
LEVEL = 0.25 + 0.1j


class passes_on(gr.sync_block):
    def __init__(self, channels: int) -> None:
        signature = stream_signature(channels, True)
        super().__init__("passes_on", signature, signature)
        self.set_min_output_buffer(0, buffer_items(channels, True))

    def work(self, inputs: list, outputs: list) -> int:
        outputs[0][:] = inputs[0]
        return len(outputs[0])


class drops(gr.sync_block):
    def __init__(self, channels: int) -> None:
        super().__init__("drops", stream_signature(channels, True), None)

    def work(self, inputs: list, outputs: list) -> int:
        return len(inputs[0])


class answered_controller(rulact.orientation_controller):
    def _send(self, command: Command) -> None:
        self._session.link.replies.append((Reply(command.id, command.at_sample), 0.0))


def measure(channels: int, latency_s: float | None) -> tuple[float, float]:
    """Samples per second and channel, and the last view's error. None runs the idle pair."""
    top, items = gr.top_block(), SAMPLES // channels
    tone = LEVEL * np.exp(2j * np.pi * PILOT_CYCLES * np.arange(DWELL_SAMPLES))
    source = blocks.vector_source_c(np.repeat(tone, channels).tolist(), True, channels)
    head = blocks.head(8 * channels, items)
    for block in (source, head):
        block.set_min_output_buffer(0, buffer_items(channels, True))
    if latency_s is None:
        first, second = passes_on(channels), drops(channels)
    else:
        first = answered_controller(
            receiver="digital" if channels > 1 else "analog",
            elements=channels if channels > 1 else 65,
            dwell_samples=DWELL_SAMPLES,
            sample_rate_hz=B210_RATE_HZ,
            latency_s=latency_s,
            scans=0,
        )
        second = rulact.beam_sweep_combiner(channels=channels, pilot_hz=PILOT_CYCLES * B210_RATE_HZ)
        views = blocks.message_debug()
        top.msg_connect(second, "view", views, "store")
    top.connect(source, head, first, second)
    start = time.perf_counter()
    top.run()
    rate = items / (time.perf_counter() - start)
    rulact.raise_failure(top)
    if latency_s is None:
        return rate, 0.0
    samples = rulact.read_message(views.get_message(views.num_messages() - 1)).array
    # Equal beam sums are a signal at the centre element alone.
    expected = LEVEL * (np.ones(channels) if channels > 1 else np.arange(65) == 32)
    return rate, float(np.abs(samples - expected).max() / abs(LEVEL))


def main() -> None:
    logging.getLogger("rulact").setLevel(logging.ERROR)  # the stream ends in the middle of a scan
    rows = []
    for channels in (1, 8):
        cases = (None, 0.001, 0.0)
        rounds = [[measure(channels, latency_s) for latency_s in cases] for _ in range(3)]
        (idle, _), *ours = (max(results) for results in zip(*rounds, strict=True))
        for latency_s, (rate, error) in zip(cases[1:], ours, strict=True):
            rates = [f"{value / 1e6:.0f}" for value in (idle, rate)]
            b210 = f"{rate * channels / B210_RATE_HZ:.1f}×"
            rows.append(
                [
                    channels,
                    f"{latency_s * 1e3:g} ms",
                    *rates,
                    f"{rate / idle:.0%}",
                    b210,
                    f"{error:.0e}",
                ]
            )
    heading = ["Channels", "Latency", "Idle pair, MS/s a channel", "Ours", "Share"]
    print_table([*heading, "All channels over a B210's 61.44 MS/s", "Error"], rows)


if __name__ == "__main__":
    main()
