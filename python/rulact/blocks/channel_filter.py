"""The channel filter."""

from gnuradio.fft import window

from gnuradio import blocks, gr
from gnuradio import filter as filters
from rulact.core import checks
from rulact.settings.blocks import FilterSettings
from rulact.settings.keywords import takes
from rulact.settings.sweep import BandSettings

STOP_DB = 70.0
TRANSITION = 0.2  # of the bandwidth, about each edge
NARROWEST = 1e-3  # of the sample rate


def _taps(settings: FilterSettings) -> list[complex]:
    """A Kaiser band-pass filter, 6 dB down at `center_hz` +- `bandwidth_hz` / 2."""
    rate, center_hz = settings.sample_rate_hz, settings.center_hz
    half = checks.number("bandwidth_hz", settings.bandwidth_hz, NARROWEST * rate, rate) / 2
    BandSettings(center_hz, 2 * half).check_band(rate, "any", 0.0)
    edges = center_hz - half, center_hz + half
    shape = 2 * half * TRANSITION, window.WIN_KAISER, 0.1102 * (STOP_DB - 8.7)
    return list(filters.firdes.complex_band_pass(1.0, rate, *edges, *shape))


class channel_filter(gr.hier_block2):
    """Keeps one channel of the band, alike on every receiver channel. It goes before a controller.

    The controller adds its delay to `latency_s` by itself.
    """

    @takes(FilterSettings)
    def __init__(self, settings: FilterSettings) -> None:
        taps, channels = _taps(settings), settings.channels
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
