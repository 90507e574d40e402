"""A rig file's radio as one block. Making it opens the device."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from gnuradio import blocks, gr
from rulact.core.errors import InputError, MissingDependencyError, RigError, RulactError
from rulact.hardware.custom import make_custom
from rulact.hardware.rig import KRAKEN_CHANNELS, Rig

SAMPLE_BYTES = gr.sizeof_gr_complex
ZEROMQ_POLL_MS = 100
TUNE_AHEAD_S = 0.1


class rig_source(gr.hier_block2):
    """One port for each of the controller's channels: subarrays summed, conjugated if need be."""

    def __init__(self, rig: Rig) -> None:
        radio = _open_radio(rig)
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
            self.connect(port, *[blocks.conjugate_cc()] * rig.conjugate, (self, index))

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
        for spare in range(count, signature.min_streams()):
            self.connect((self.radio, spare), blocks.null_sink(SAMPLE_BYTES))
        return [(self.radio, index) for index in range(count)]


def _open_radio(rig: Rig) -> Any:
    kind = rig.source["type"]
    if kind == "python":
        with rig.place("source"):
            return make_custom(rig.source["driver"], rig.source["options"], rig.folder)
    name, make = _RADIOS[kind]
    try:
        module = import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise MissingDependencyError(
            f'{rig.path}: a source of type "{kind}" needs gr-{name} ({error}): install it'
        ) from None
    try:
        return make(module, rig, rig.source)
    except RulactError:
        raise
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        raise RigError(
            f"the {kind} source could not be opened ({str(error).strip()}): check the radio, "
            f"and [source] in {rig.path}"
        ) from None


def _zeromq(zeromq: Any, rig: Rig, keys: dict[str, Any]) -> Any:
    source = getattr(zeromq, f"{keys['socket']}_source")
    return source(SAMPLE_BYTES, rig.radio_channels, keys["address"], ZEROMQ_POLL_MS, keys["tags"])


def _usrp(uhd: Any, rig: Rig, keys: dict[str, Any]) -> Any:
    channels = [int(number) for number in keys.get("channels", range(rig.radio_channels))]
    radio = uhd.usrp_source(keys["device"], uhd.stream_args(cpu_format="fc32", channels=channels))
    for key, setter in (
        ("subdevices", radio.set_subdev_spec),
        ("clock_source", radio.set_clock_source),
        ("time_source", radio.set_time_source),
    ):
        if key in keys:
            setter(keys[key], uhd.ALL_MBOARDS)
    radio.set_samp_rate(keys["sample_rate_hz"])
    radio.set_time_unknown_pps(uhd.time_spec(0.0))
    for channel in range(len(channels)):
        radio.set_gain(keys["gain_db"], channel)
        if "antenna" in keys:
            radio.set_antenna(keys["antenna"], channel)
    for channel, name in enumerate(keys.get("lo_sources", ())):
        radio.set_lo_source(name, uhd.ALL_LOS, channel)
    if "lo_export" in keys:
        radio.set_lo_export_enabled(True, uhd.ALL_LOS, keys["lo_export"])
    # Tuned at one instant, the channels keep their phases from run to run where the board can.
    radio.set_command_time(radio.get_time_now() + uhd.time_spec(TUNE_AHEAD_S))
    for channel in range(len(channels)):
        radio.set_center_freq(uhd.tune_request(rig.tuning_hz), channel)
    radio.clear_command_time()
    return radio


def _soapy(soapy: Any, rig: Rig, keys: dict[str, Any]) -> Any:
    radio = soapy.source(keys["device"], "fc32", rig.radio_channels, "", "", [""], [""])
    if "clock_source" in keys:
        radio.set_clock_source(keys["clock_source"])
    for channel in range(rig.radio_channels):
        radio.set_sample_rate(channel, keys["sample_rate_hz"])
        radio.set_frequency(channel, rig.tuning_hz)
        if radio.has_gain_mode(channel):
            radio.set_gain_mode(channel, False)  # automatic gain would level the beams
        radio.set_gain(channel, keys["gain_db"])
        if "antenna" in keys:
            radio.set_antenna(channel, keys["antenna"])
    return radio


def _pluto(iio: Any, rig: Rig, keys: dict[str, Any]) -> Any:
    both = rig.radio_channels == 2
    radio = iio.fmcomms2_source_fc32(keys["uri"], [True, True, both, both], keys["buffer_samples"])
    radio.set_frequency(round(rig.tuning_hz))
    radio.set_samplerate(round(keys["sample_rate_hz"]))
    for channel in range(rig.radio_channels):
        radio.set_gain_mode(channel, "manual")
        radio.set_gain(channel, keys["gain_db"])
    radio.set_quadrature(True)
    radio.set_rfdc(True)
    radio.set_bbdc(True)
    radio.set_filter_params("Auto", "", 0, 0)
    return radio


def _kraken(krakensdr: Any, rig: Rig, keys: dict[str, Any]) -> Any:
    return krakensdr.krakensdr_source(
        ipAddr=keys["host"],
        port=keys["port"],
        ctrlPort=keys["control_port"],
        numChannels=KRAKEN_CHANNELS,
        freq=rig.tuning_hz / 1e6,
        gain=[keys["gain_db"]] * KRAKEN_CHANNELS,
    )


_RADIOS: dict[str, tuple[str, Callable[[Any, Rig, dict[str, Any]], Any]]] = {
    "zeromq": ("zeromq", _zeromq),
    "usrp": ("uhd", _usrp),
    "soapy": ("soapy", _soapy),
    "pluto": ("iio", _pluto),
    "kraken": ("krakensdr", _kraken),
}
