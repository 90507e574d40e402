"""The channel filter."""

from gnuradio.fft import window

from gnuradio import blocks, gr
from gnuradio import filter as filters
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.settings.blocks import FilterSettings
from rulact.settings.keywords import takes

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

    The controller adds its delay to `latency_s` by itself.
    """

    @takes(FilterSettings)
    def __init__(self, settings: FilterSettings) -> None:
        taps = channel_taps(settings.sample_rate_hz, settings.center_hz, settings.bandwidth_hz)
        channels = settings.channels
        ports, size = (1, channels) if settings.vector else (channels, 1)
        signature = gr.io_signature(ports, ports, size * gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "channel_filter", signature, signature)
        first, last = self, self
        if size > 1:
            first = blocks.vector_to_streams(gr.sizeof_gr_complex, channels)
            last = blocks.streams_to_vector(gr.sizeof_gr_complex, channels)
            self.connect(self, first)
            self.connect(last, self)
        for port in range(channels):
            self.connect((first, port), filters.fft_filter_ccc(1, taps), (last, port))
