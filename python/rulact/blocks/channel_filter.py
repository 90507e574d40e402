"""The channel filter."""

from gnuradio import blocks, gr
from gnuradio import filter as filters
from gnuradio.fft import window
from rulact.core import checks
from rulact.core.errors import InputError

STOP_DB = 70.0
TRANSITION = 0.2  # of the bandwidth, about each edge
NARROWEST = 1e-3  # of the sample rate


def channel_taps(sample_rate_hz: float, center_hz: float, bandwidth_hz: float) -> list[complex]:
    """A band-pass filter, 6 dB down at `center_hz` +- `bandwidth_hz` / 2."""
    rate = checks.positive("sample_rate_hz", sample_rate_hz)
    half = checks.number("bandwidth_hz", bandwidth_hz, NARROWEST * rate, rate) / 2
    center_hz = checks.number("center_hz", center_hz)
    if abs(center_hz) + half > rate / 2:
        raise InputError(
            f"the channel from {center_hz - half:g} to {center_hz + half:g} Hz is not within the "
            f"stream's +-{rate / 2:g} Hz: give center_hz as an offset from the tuned frequency"
        )
    edges = center_hz - half, center_hz + half
    shape = 2 * half * TRANSITION, window.WIN_KAISER, 0.1102 * (STOP_DB - 8.7)
    return list(filters.firdes.complex_band_pass(1.0, rate, *edges, *shape))


class channel_filter(gr.hier_block2):
    """Keeps one channel of the band, alike on every receiver channel. It goes before a controller.

    `center_hz` is the offset from the tuned frequency. Add `delay_s` to the controller's
    `latency_s`.
    """

    def __init__(
        self,
        *,
        channels: int = 1,
        vector: bool = True,
        sample_rate_hz: float = 100e3,
        center_hz: float = 0.0,
        bandwidth_hz: float = 20e3,
    ) -> None:
        channels = checks.whole("channels", channels, 1, checks.MAX_ELEMENTS + 1)
        taps = channel_taps(sample_rate_hz, center_hz, bandwidth_hz)
        ports, size = (1, channels) if vector else (channels, 1)
        signature = gr.io_signature(ports, ports, size * gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "channel_filter", signature, signature)
        first, last = self, self
        if size > 1:
            first = blocks.vector_to_streams(gr.sizeof_gr_complex, channels)
            last = blocks.streams_to_vector(gr.sizeof_gr_complex, channels)
            self.connect(self, first)
            self.connect(last, self)
        for port in range(channels):
            one = filters.fft_filter_ccc(1, taps)
            self.connect((first, port), one, (last, port))
        # The filter remembers its taps' length, and holds back up to one block.
        self.delay_s: float = (len(taps) + one.output_multiple()) / sample_rate_hz
