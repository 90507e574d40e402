"""The rig file: TOML that says what the hardware is. Reading one opens no device."""

import tomllib
from pathlib import Path

from rulact.acquire.integrate import check_signal
from rulact.acquire.plan import RECEIVERS, SweepPlan
from rulact.channel.sample_stream import SIGNALS
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import standard_axes
from rulact.files.atomic import FileName
from rulact.files.text import naming, read_text
from rulact.hardware import addresses
from rulact.hardware.custom import check_import_path
from rulact.hardware.rig import KRAKEN_CHANNELS, Rig
from rulact.settings.rig_keys import checked_sections

FORMAT_VERSION = 1
SOCKETS = ("sub", "pull", "req")
_ADDRESS_CHECKS = {
    "address": addresses.checked_endpoint,
    "device": addresses.checked_device,
    "uri": addresses.checked_iio_uri,
    "host": addresses.checked_host,
}


def load_rig(path: FileName) -> Rig:
    """Read and check a rig file. No driver of the user's is imported until it is made."""
    text = read_text(path)
    with naming(path):
        try:
            document = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(f"this is not valid TOML: {error}; correct that line") from None
        version = checks.whole("format_version", document.pop("format_version", 1), 1)
        if version > FORMAT_VERSION:
            raise InputError(
                f"this rig file has format {version}, and this gr-rulact reads up to "
                f"{FORMAT_VERSION}: install a newer gr-rulact"
            )
        rig = Rig(Path(path), **checked_sections(document))
    for section, check in (
        ("signal", _check_signal),
        ("array", _check_array),
        ("source", _check_source),
    ):
        with rig.place(section):
            check(rig)
    with naming(path):
        plan = SweepPlan(standard_axes(), **rig.plan_settings)
        signal = rig.signal["kind"], rig.signal["pilot_hz"]
        check_signal(*signal, plan.measures_as, plan.phase_reference, plan.sample_rate_hz)
    _check_drivers(rig)
    rig.listed_axes()
    return rig


def _check_signal(rig: Rig) -> None:
    checks.choice("kind", rig.signal["kind"], SIGNALS)
    checks.number("max_offset_hz", rig.signal["max_offset_hz"], 0)
    if 0 < rig.signal["carrier_hz"] < checks.MIN_CARRIER_HZ:
        raise InputError("carrier_hz is in Hz: give 2.45e9 for 2.45 GHz")
    tunes = "gain_db" in rig.source and "frequency_hz" not in rig.source
    if (tunes or rig.has_phaser or "spacing_m" in rig.array) and rig.center_hz <= 0:
        raise InputError("needs carrier_hz, the transmitter's frequency in Hz, such as 2.45e9")


def _check_array(rig: Rig) -> None:
    given = [name for name in ("spacing", "spacing_m") if name in rig.array]
    if len(given) != 1:
        raise InputError("needs one of spacing (wavelengths) and spacing_m (metres)")
    checks.positive(given[0], rig.array[given[0]])
    receiver = checks.choice("receiver", rig.array["receiver"], RECEIVERS)
    if receiver == "digital" and (rig.beamformer or rig.subarrays != 1):
        raise InputError('receiver "digital" takes no [beamformer] and no subarrays: remove them')
    if receiver != "digital" and not rig.beamformer:
        raise InputError(f'receiver "{receiver}" needs a [beamformer] section: add one')


def _check_source(rig: Rig) -> None:
    source = rig.source
    for name in ("sample_rate_hz", "timeout_s", "frequency_hz", "buffer_samples"):
        checks.positive(name, source.get(name, 1))
    for name in ("port", "control_port"):
        checks.whole(name, source.get(name, 1), 1, 65535)
    for name in _ADDRESS_CHECKS.keys() & source.keys():
        _ADDRESS_CHECKS[name](name, source[name])
    checks.number("full_scale", source["full_scale"], 0)
    checks.whole("subarrays", rig.subarrays, 1, checks.MAX_ELEMENTS)
    checks.choice("socket", source.get("socket", "sub"), SOCKETS)
    needed = rig.radio_channels
    listed = {checks.whole("channels", number) for number in source.get("channels", ())}
    if "channels" in source and not len(listed) == len(source["channels"]) == needed:
        raise InputError(f"channels must list {needed} different channels, one for each antenna")
    if [type(name) for name in source.get("lo_sources", [""] * needed)] != [str] * needed:
        raise InputError(f'lo_sources must list {needed} names, such as "internal" and "external"')
    checks.whole("lo_export", source.get("lo_export", 0), 0, needed - 1)
    most = {"pluto": 2, "kraken": KRAKEN_CHANNELS}.get(source["type"], needed)
    if needed > most:
        raise InputError(
            f"a {source['type']} has {most} channels, and this rig needs {needed}: "
            "correct elements, subarrays or phase_reference"
        )


def _check_drivers(rig: Rig) -> None:
    for section in ("source", "positioner", "beamformer"):
        if getattr(rig, section).get("type") == "python":
            with rig.place(section):
                check_import_path(getattr(rig, section)["driver"], rig.folder)
    if rig.positioner["type"] != "python":
        rig.make_positioner()
    if rig.has_phaser and len(rig.make_beamformer().element_order) != rig.array["elements"]:
        raise InputError(
            f"{rig.path}: [array] elements must be 8 for a Phaser, or as many as [beamformer] "
            "element_order lists"
        )
