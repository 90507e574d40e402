"""The rig file: TOML that says what the hardware is. Reading one opens no device."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.constants import speed_of_light

from rulact.channel.sample_stream import SIGNALS
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array, checked_axes, standard_axes
from rulact.design.orientations import MAX_DESIGNED
from rulact.files.atomic import FileName
from rulact.files.text import naming, read_text
from rulact.rig.drivers import addresses
from rulact.rig.drivers.custom import check_import_path, make_custom
from rulact.rig.drivers.manual import ManualPositioner
from rulact.rig.drivers.phaser import IF_HZ, PhaserBeamformer
from rulact.rig.drivers.rotctld import RotctldPositioner
from rulact.rig.integrate import check_signal
from rulact.rig.plan import RECEIVERS, SweepPlan, channel_count
from rulact.rig.rig_keys import checked_sections

FORMAT_VERSION = 1
SOCKETS = ("sub", "pull", "req")
KRAKEN_CHANNELS = 5
# How stale each source's samples can be: a margin, and the samples that its driver queues.
_MARGIN_S = 0.1
_PLUTO_BUFFERS = 4
_KRAKEN_STALE_SAMPLES = 11 * 2**20
_POSITIONERS = {"rotctld": RotctldPositioner, "manual": ManualPositioner}
_ADDRESS_CHECKS = {
    "address": addresses.checked_endpoint,
    "device": addresses.checked_device,
    "uri": addresses.checked_iio_uri,
    "host": addresses.checked_host,
}


@dataclass(frozen=True)
class Rig:
    """A rig file's sections with their defaults. Files that it names are found from its folder."""

    path: Path
    array: dict[str, Any]
    signal: dict[str, Any]
    source: dict[str, Any]
    positioner: dict[str, Any]
    beamformer: dict[str, Any]
    scan: dict[str, Any]

    @property
    def folder(self) -> Path:
        return self.path.absolute().parent

    @property
    def calibration_path(self) -> Path | None:
        """It need not exist yet, since `calibrate` reads the rig file too."""
        name = self.array.get("calibration")
        return self.path.parent / Path(name).expanduser() if name else None

    @property
    def channels(self) -> int:
        """That reach the controller, once subarrays are summed."""
        reference = self.signal["phase_reference"] == "antenna"
        return channel_count(self.array["receiver"], self.array["elements"], reference)

    @property
    def radio_channels(self) -> int:
        return self.channels + self.subarrays - 1

    @property
    def subarrays(self) -> int:
        return self.source.get("subarrays", 2 if self._has_phaser else 1)

    @property
    def conjugate(self) -> bool:
        return self.source.get("conjugate", self._has_phaser)

    @property
    def tuning_hz(self) -> float:
        """Where the radio is tuned."""
        default = self.beamformer.get("if_hz", IF_HZ) if self._has_phaser else self._center_hz
        return self.source.get("frequency_hz", default)

    @property
    def plan_settings(self) -> dict[str, Any]:
        """The fields of `SweepPlan`, apart from the axes."""
        return {
            **{name: self.array[name] for name in ("receiver", "elements", "element_pattern")},
            **{name: self.signal[name] for name in ("carrier_hz", "phase_reference")},
            **{name: self.scan[name] for name in ("dwell_samples", "settle_s", "check_drift")},
            "spacing": self._spacing(),
            "sample_rate_hz": self.source["sample_rate_hz"],
            "latency_s": self._latency_s(),
            "stream_timeout_s": self.source["timeout_s"],
        }

    @property
    def combiner_settings(self) -> dict[str, Any]:
        return {
            "signal": self.signal["kind"],
            "pilot_hz": self.signal["pilot_hz"],
            "max_offset_hz": self.signal["max_offset_hz"],
            "full_scale": self.source["full_scale"] * self.subarrays,
        }

    def listed_axes(self) -> Array | None:
        """The axes that the rig file lists or names, or None if it only counts them."""
        value = self.scan["orientations"]
        with self.place("scan"):
            if isinstance(value, int):
                checks.whole("orientations", value, 3, MAX_DESIGNED)
                return None
            if isinstance(value, list):
                return checked_axes(value, "orientations")
            from rulact.files.design_file import load_axes

            return load_axes(self.path.parent / Path(value).expanduser())

    def make_positioner(self) -> Any:
        kind, keys = _split(self.positioner)
        with self.place("positioner"):
            if kind == "python":
                return make_custom(folder=self.folder, **keys)
            return _POSITIONERS[kind](**keys)

    def make_beamformer(self) -> Any:
        if not self.beamformer:
            return None
        kind, keys = _split(self.beamformer)
        with self.place("beamformer"):
            if kind == "python":
                return make_custom(folder=self.folder, **keys)
            return PhaserBeamformer(frequency_hz=self._center_hz, **keys)

    @contextmanager
    def place(self, section: str) -> Iterator[None]:
        """Put the file and the section before any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: [{section}] {error}") from None

    @property
    def _has_phaser(self) -> bool:
        return self.beamformer.get("type") == "phaser"

    @property
    def _center_hz(self) -> float:
        """The frequency on the air that lands at 0 Hz in the stream."""
        return self.signal["carrier_hz"] - self.signal["pilot_hz"] * (
            self.signal["kind"] == "pilot"
        )

    def _spacing(self) -> float:
        if "spacing" in self.array:
            return self.array["spacing"]
        return self.array["spacing_m"] * self.signal["carrier_hz"] / speed_of_light

    def _latency_s(self) -> float:
        source = self.source
        stale = _PLUTO_BUFFERS * source.get("buffer_samples", 0)
        stale += _KRAKEN_STALE_SAMPLES * (source["type"] == "kraken")
        return source.get("latency_s", _MARGIN_S + stale / source["sample_rate_hz"])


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


def _split(section: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    return section["type"], {key: value for key, value in section.items() if key != "type"}


def _check_signal(rig: Rig) -> None:
    checks.choice("kind", rig.signal["kind"], SIGNALS)
    checks.number("max_offset_hz", rig.signal["max_offset_hz"], 0)
    tunes = "gain_db" in rig.source and "frequency_hz" not in rig.source
    if (tunes or rig._has_phaser or "spacing_m" in rig.array) and rig._center_hz <= 0:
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
    if rig._has_phaser and len(rig.make_beamformer().element_order) != rig.array["elements"]:
        raise InputError(
            f"{rig.path}: [array] elements must be 8 for a Phaser, or as many as [beamformer] "
            "element_order lists"
        )
