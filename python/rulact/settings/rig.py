"""A rig file's text, checked, and what follows from it. Nothing here knows of a driver."""

import re
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rulact.core import checks
from rulact.core.array.geometry import wavelength_m
from rulact.core.errors import InputError, RulactWarning
from rulact.settings.declare import Settings
from rulact.settings.radios import KRAKEN_CHANNELS
from rulact.settings.rig_keys import SECTIONS, checked_sections
from rulact.settings.sweep import BandSettings, CombiningSettings, SweepSettings, channel_count

FORMAT_VERSION = 1
# How stale each source's samples can be: a margin, and the samples that its driver queues.
_MARGIN_S = 0.1
_PLUTO_BUFFERS = 4
_KRAKEN_STALE_SAMPLES = 4 * 2**20


@dataclass(frozen=True)
class RigSettings:
    """A rig file's sections with their defaults. Files that it names are found from its folder."""

    path: Path
    array: dict[str, Any]
    signal: dict[str, Any]
    source: dict[str, Any]
    positioner: dict[str, Any]
    beamformer: dict[str, Any]
    scan: dict[str, Any]

    @classmethod
    def from_text(cls, text: str, path: Path) -> Self:
        try:
            rig = cls(path, **checked_sections(_document(text)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        for section, check in (
            ("signal", rig._check_signal),
            ("array", rig._check_array),
            ("source", rig._check_source),
        ):
            with rig.place(section):
                check()
        return rig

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
        return self.source.get("subarrays", 2 if self.has_phaser else 1)

    @property
    def conjugate(self) -> bool:
        return self.source.get("conjugate", self.has_phaser)

    @property
    def has_phaser(self) -> bool:
        return self.beamformer.get("type") == "phaser"

    @property
    def center_hz(self) -> float:
        """The frequency on the air that lands at 0 Hz in the stream."""
        pilot_hz = self.signal["pilot_hz"] if self.signal["kind"] == "pilot" else 0.0
        return self.signal["carrier_hz"] - pilot_hz

    @property
    def tuning_hz(self) -> float:
        """Where the radio is tuned."""
        return self.source.get("frequency_hz", self.beamformer.get("if_hz", self.center_hz))

    @property
    def plan_settings(self) -> dict[str, Any]:
        """The fields of `SweepPlan`, apart from the axes."""
        return self.keywords(SweepSettings) | {
            "spacing": self._spacing(),
            "latency_s": self._latency_s(),
        }

    @property
    def combiner_settings(self) -> dict[str, Any]:
        full_scale = self.source["full_scale"] * self.subarrays
        return self.keywords(CombiningSettings) | {"full_scale": full_scale}

    @property
    def band_settings(self) -> dict[str, Any]:
        """The channel to listen to."""
        return self.keywords(BandSettings)

    def keywords(self, group: type[Settings]) -> dict[str, Any]:
        """The values of those of the group's settings that name a section."""
        wanted = {(rule.rig, name) for name, rule in group.declared().items()}
        return {
            rule.name: getattr(self, section)[key]
            for section, keys in SECTIONS.items()
            for key, rule in keys.items()
            if (section, rule.name) in wanted and key in getattr(self, section)
        }

    @contextmanager
    def place(self, section: str) -> Iterator[None]:
        """Put the file and the section before any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: [{section}] {error}") from None

    def _spacing(self) -> float:
        if "spacing" in self.array:
            return self.array["spacing"]
        return self.array["spacing_m"] / wavelength_m(self.signal["carrier_hz"])

    def _latency_s(self) -> float:
        source = self.source
        stale = _PLUTO_BUFFERS * source.get("buffer_samples", 0)
        stale += _KRAKEN_STALE_SAMPLES if source["type"] == "kraken" else 0
        return source.get("latency_s", _MARGIN_S + stale / source["sample_rate_hz"])

    def _check_signal(self) -> None:
        carrier_hz = self.signal["carrier_hz"]
        if 0 < carrier_hz < checks.MIN_CARRIER_HZ:
            raise InputError("carrier_hz is in Hz: give 2.45e9 for 2.45 GHz")
        tunes = "gain_db" in self.source and "frequency_hz" not in self.source
        metres = "spacing_m" in self.array or any(self.positioner.get("offset_m", ()))
        if (tunes or self.has_phaser or metres) and not (carrier_hz and self.center_hz > 0):
            raise InputError("needs carrier_hz, the transmitter's frequency in Hz, such as 2.45e9")
        stream = self.source["sample_rate_hz"], self.signal["kind"], self.signal["pilot_hz"]
        BandSettings(**self.band_settings).check_band(*stream)

    def _check_array(self) -> None:
        if ("spacing" in self.array) == ("spacing_m" in self.array):
            raise InputError("needs one of spacing (wavelengths) and spacing_m (metres)")
        self._check_spacing_unit()
        receiver = self.array["receiver"]
        if receiver == "digital" and (self.beamformer or self.subarrays != 1):
            raise InputError(
                'receiver "digital" takes no [beamformer] and no subarrays: remove them'
            )
        if receiver != "digital" and not self.beamformer:
            raise InputError(f'receiver "{receiver}" needs a [beamformer] section: add one')

    def _check_spacing_unit(self) -> None:
        """A spacing in the wrong unit gives a picture too, and a wrong one."""
        spacing, carrier_hz = self._spacing(), self.signal["carrier_hz"]
        name = "spacing" if "spacing" in self.array else "spacing_m"
        given = self.array[name]
        if name == "spacing":
            if_metres = given / wavelength_m(carrier_hz) if carrier_hz else 0
            unlikely = spacing < 0.1 or (spacing < 0.2 and 0.35 < if_metres < 0.55)
            advice = f"is in wavelengths: if you mean metres, write spacing_m = {given:g}"
        else:
            unlikely = not 0.1 <= spacing <= 1
            advice = (
                f"is in metres, and makes {spacing:.3g} wavelengths at {carrier_hz / 1e6:g} MHz: "
                "check it and carrier_hz; for wavelengths the key is spacing"
            )
        if spacing > checks.MAX_SPACING:
            raise InputError(f"{name} = {given:g} {advice}")
        if unlikely:
            warnings.warn(f"{self.path}: [array] {name} = {given:g} {advice}", RulactWarning, 2)

    def _check_source(self) -> None:
        source, needed = self.source, self.radio_channels
        listed = {checks.whole("channels", number) for number in source.get("channels", ())}
        if "channels" in source and not len(listed) == len(source["channels"]) == needed:
            raise InputError(
                f"channels must list {needed} different channels, one for each antenna"
            )
        if "lo_sources" in source and len(source["lo_sources"]) != needed:
            raise InputError(
                f'lo_sources must list {needed} names, such as "internal" and "external"'
            )
        checks.whole("lo_export", source.get("lo_export", 0), 0, needed - 1)
        most = {"pluto": 2, "kraken": KRAKEN_CHANNELS}.get(source["type"], needed)
        if needed > most:
            raise InputError(
                f"a {source['type']} has {most} channels, and this rig needs {needed}: "
                "correct elements, subarrays or phase_reference"
            )


def _document(text: str) -> dict[str, Any]:
    # Text pasted from a page has spaces that TOML does not know. Those in quotes stay.
    text = re.sub(r"""("[^"\n]*"|'[^'\n]*')|[^\S\n]""", lambda found: found[1] or " ", text)
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1].strip()
        raise InputError(
            f"this is not valid TOML: {error}; correct {line!r:.80}. Text goes in straight quotes, "
            "and a number has a decimal point and no unit"
        ) from None
    version = checks.whole("format_version", document.pop("format_version", 1), 1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"this rig file has format {version}, and this gr-rulact reads up to "
            f"{FORMAT_VERSION}: install a newer gr-rulact"
        )
    return document
