"""GNU Radio's own source blocks, set up from a rig file's [source]. Making one opens the device."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from gnuradio import gr
from rulact.core.errors import MissingDependencyError, RigError

ZEROMQ_POLL_MS = 100
TUNE_AHEAD_S = 0.1
_PLUTO_HINT = "for two channels a Pluto must be in 2r2t mode: see ADI's `fw_setenv mode 2r2t`"

Keys = dict[str, Any]


def open_stock_radio(keys: Keys, count: int, rig_name: str) -> Any:
    """`count` channels. `keys` are those of [source], with `frequency_hz` always among them."""
    kind = keys["type"]
    name, make = _RADIOS[kind]
    try:
        module = import_module(f"gnuradio.{name}")
    except ImportError as error:
        raise MissingDependencyError(
            f'{rig_name}: a source of type "{kind}" needs gr-{name} ({error}): install it'
        ) from None
    try:
        return make(module, keys, count)
    except (RuntimeError, ValueError, LookupError, OSError) as error:
        reason, cure = " ".join(str(error).split()), f"check the radio, and [source] in {rig_name}"
        if kind == "pluto" and "Channel not found" in reason:
            cure = _PLUTO_HINT
        raise RigError(f"the {kind} source could not be opened ({reason}): {cure}") from None


def model_of(radio: Any) -> str:
    """What an open USRP or SoapySDR radio calls itself."""
    if hasattr(radio, "get_usrp_info"):
        return str(dict(radio.get_usrp_info()).get("mboard_id", ""))
    return str(radio.get_hardware_key()) if hasattr(radio, "get_hardware_key") else ""


def _zeromq(zeromq: Any, keys: Keys, count: int) -> Any:
    source = getattr(zeromq, f"{keys['socket']}_source")
    return source(gr.sizeof_gr_complex, count, keys["address"], ZEROMQ_POLL_MS, keys["tags"])


def _usrp(uhd: Any, keys: Keys, count: int) -> Any:
    channels = [int(number) for number in keys.get("channels", range(count))]
    stream = uhd.stream_args(cpu_format="fc32", args=keys.get("stream_args", ""), channels=channels)
    radio = uhd.usrp_source(keys["device"], stream)
    for key, setter in (
        ("subdevices", radio.set_subdev_spec),
        ("clock_source", radio.set_clock_source),
        ("time_source", radio.set_time_source),
    ):
        if key in keys:
            setter(keys[key], uhd.ALL_MBOARDS)
    radio.set_samp_rate(keys["sample_rate_hz"])
    radio.set_time_unknown_pps(uhd.time_spec(0.0))
    for channel in range(count):
        radio.set_gain(keys["gain_db"], channel)
        if "antenna" in keys:
            radio.set_antenna(keys["antenna"], channel)
    for channel, name in enumerate(keys.get("lo_sources", ())):
        radio.set_lo_source(name, uhd.ALL_LOS, channel)
    if "lo_export" in keys:
        radio.set_lo_export_enabled(True, uhd.ALL_LOS, keys["lo_export"])
    # Tuned at one instant, the channels keep their phases from run to run where the board can.
    radio.set_command_time(radio.get_time_now() + uhd.time_spec(TUNE_AHEAD_S))
    for channel in range(count):
        radio.set_center_freq(uhd.tune_request(keys["frequency_hz"]), channel)
    radio.clear_command_time()
    return radio


def _soapy(soapy: Any, keys: Keys, count: int) -> Any:
    radio = soapy.source(keys["device"], "fc32", count, "", keys.get("stream_args", ""), [""], [""])
    if "clock_source" in keys:
        radio.set_clock_source(keys["clock_source"])
    for channel in range(count):
        radio.set_sample_rate(channel, keys["sample_rate_hz"])
        radio.set_frequency(channel, keys["frequency_hz"])
        if radio.has_gain_mode(channel):
            radio.set_gain_mode(channel, False)  # automatic gain would level the beams
        radio.set_gain(channel, keys["gain_db"])
        if "antenna" in keys:
            radio.set_antenna(channel, keys["antenna"])
    return radio


def _pluto(iio: Any, keys: Keys, count: int) -> Any:
    both = count == 2
    radio = iio.fmcomms2_source_fc32(keys["uri"], [True, True, both, both], keys["buffer_samples"])
    never_collected.append(radio)
    radio.set_frequency(round(keys["frequency_hz"]))
    radio.set_samplerate(round(keys["sample_rate_hz"]))
    for channel in range(count):
        radio.set_gain_mode(channel, "manual")
        radio.set_gain(channel, keys["gain_db"])
    radio.set_quadrature(True)
    radio.set_rfdc(True)
    radio.set_bbdc(True)
    radio.set_filter_params("Auto", "", 0, 0)
    return radio


# Before 3.10.8, the destructor of a gr-iio source that never started waits for ever.
never_collected: list[Any] = []

_RADIOS: dict[str, tuple[str, Callable[[Any, Keys, int], Any]]] = {
    "zeromq": ("zeromq", _zeromq),
    "usrp": ("uhd", _usrp),
    "soapy": ("soapy", _soapy),
    "pluto": ("iio", _pluto),
}
