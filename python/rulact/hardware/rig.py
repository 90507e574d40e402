"""A rig: what its file says, what follows from that, and its drivers."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scipy.constants import speed_of_light

from rulact.acquire.plan import channel_count
from rulact.core import checks
from rulact.core.errors import InputError
from rulact.core.geometry import Array, checked_axes
from rulact.design.orientations import MAX_DESIGNED
from rulact.hardware.custom import make_custom
from rulact.hardware.manual import ManualPositioner
from rulact.hardware.phaser import IF_HZ, PhaserBeamformer
from rulact.hardware.rotctld import RotctldPositioner

KRAKEN_CHANNELS = 5
# How stale each source's samples can be: a margin, and the samples that its driver queues.
_MARGIN_S = 0.1
_PLUTO_BUFFERS = 4
_KRAKEN_STALE_SAMPLES = 11 * 2**20
_POSITIONERS = {"rotctld": RotctldPositioner, "manual": ManualPositioner}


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
        return self.source.get("subarrays", 2 if self.has_phaser else 1)

    @property
    def conjugate(self) -> bool:
        return self.source.get("conjugate", self.has_phaser)

    @property
    def tuning_hz(self) -> float:
        """Where the radio is tuned."""
        default = self.beamformer.get("if_hz", IF_HZ) if self.has_phaser else self.center_hz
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
            return PhaserBeamformer(frequency_hz=self.center_hz, **keys)

    @contextmanager
    def place(self, section: str) -> Iterator[None]:
        """Put the file and the section before any InputError raised inside."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: [{section}] {error}") from None

    @property
    def has_phaser(self) -> bool:
        return self.beamformer.get("type") == "phaser"

    @property
    def center_hz(self) -> float:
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


def _split(section: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    return section["type"], {key: value for key, value in section.items() if key != "type"}
