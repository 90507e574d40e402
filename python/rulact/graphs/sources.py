"""A rig file's radio as one block. Making it opens the device."""

from typing import Any

from gnuradio import blocks, gr
from rulact.blocks.channel_filter import channel_filter
from rulact.blocks.frame_source import FrameSource
from rulact.blocks.kraken import kraken_source
from rulact.core.errors import InputError
from rulact.graphs.radio_process import RadioProcess
from rulact.graphs.radios import Keys, model_of, open_stock_radio
from rulact.hardware.custom import make_custom
from rulact.hardware.rig import Rig
from rulact.hardware.zeromq_stream import check_stream

SAMPLE_BYTES = gr.sizeof_gr_complex
# A source of ours knows why it is silent, so it must time out before the controller does.
OWN_TIMEOUT_SHARE = 0.9
_KRAKEN_KEYS = ("host", "port", "control_port", "frequency_hz", "gain_db", "sample_rate_hz")


class rig_source(gr.hier_block2):
    """One port for each of the controller's channels: subarrays summed, conjugated if need be.

    The rig's channel filter, if it has one, comes last.
    `radio` is the source block inside, and `model` what a USRP or SoapySDR radio calls itself.
    """

    def __init__(self, rig: Rig) -> None:
        band = _band_filter(rig)
        radio, self.model = _open_any(rig)
        outputs = gr.io_signature(rig.channels, rig.channels, SAMPLE_BYTES)
        gr.hier_block2.__init__(self, "rig_source", gr.io_signature(0, 0, 0), outputs)
        self.radio = radio
        with rig.place("source"):
            ports = self._radio_ports(rig.radio_channels)
        if rig.subarrays > 1:
            adder = blocks.add_cc()
            for index, port in enumerate(ports[: rig.subarrays]):
                self.connect(port, (adder, index))
            ports[: rig.subarrays] = [adder]
        for index, port in enumerate(ports):
            conjugator = [blocks.conjugate_cc()] if rig.conjugate else []
            filters = [] if band is None else [(band, index)]
            self.connect(port, *conjugator, *filters, (self, index))

    def close(self) -> None:
        """Free the radio of a flowgraph that will not be run."""
        if isinstance(self.radio, FrameSource):
            self.radio.close()

    def _radio_ports(self, count: int) -> list[Any]:
        if not hasattr(self.radio, "to_basic_block"):
            raise InputError(f"driver must make a GNU Radio source block, not {self.radio!r}")
        signature = self.radio.output_signature()
        size, most = signature.sizeof_stream_item(0), signature.max_streams()
        if count > 1 and size == count * SAMPLE_BYTES:
            splitter = blocks.vector_to_streams(SAMPLE_BYTES, count)
            self.connect(self.radio, splitter)
            return [(splitter, index) for index in range(count)]
        if size != SAMPLE_BYTES or 0 <= most < count:
            raise InputError(f"must give {count} complex channels, as ports or as one vector")
        for unused in range(count, signature.min_streams()):
            self.connect((self.radio, unused), blocks.null_sink(SAMPLE_BYTES))
        return [(self.radio, index) for index in range(count)]


def _band_filter(rig: Rig) -> channel_filter | None:
    if not rig.band_settings["bandwidth_hz"]:
        return None
    with rig.place("signal"):
        stream = {"channels": rig.channels, "sample_rate_hz": rig.source["sample_rate_hz"]}
        return channel_filter(vector=False, **stream, **rig.band_settings)


def _open_any(rig: Rig) -> tuple[Any, str]:
    keys, count = _keys(rig), rig.radio_channels
    kind, timeout_s = keys["type"], OWN_TIMEOUT_SHARE * keys["timeout_s"]
    source: FrameSource
    if kind == "python":
        with rig.place("source"):
            return make_custom(keys["driver"], keys["options"], rig.folder), ""
    if kind == "kraken":
        with rig.place("source"):
            own = {name: keys[name] for name in _KRAKEN_KEYS}
            source = kraken_source(channels=count, timeout_s=timeout_s, **own)
            source.open()
        return source, ""
    if keys.get("isolate"):
        process = RadioProcess(keys, count, str(rig.path), timeout_s)
        source = FrameSource(f"{kind}_source", process.frames, count)
        source.open()
        return source, process.model
    if kind == "zeromq":
        check_stream(keys, count)
    radio = _open_radio(rig)
    return radio, model_of(radio)


def _open_radio(rig: Rig) -> Any:
    return open_stock_radio(_keys(rig), rig.radio_channels, str(rig.path))


def _keys(rig: Rig) -> Keys:
    return rig.source | {"frequency_hz": rig.tuning_hz}
