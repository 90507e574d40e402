"""Dwells as SigMF: what is stored with the samples, so that they give the same scan again."""

import math
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Any

import numpy as np

from rulact import __version__
from rulact.acquire.combine import Combiner
from rulact.acquire.dwell import Dwell, ViewSetup
from rulact.acquire.stored_setup import checked_setup
from rulact.core import checks
from rulact.core.calibration import Calibration
from rulact.core.errors import InputError
from rulact.core.geometry import CONVENTION, Array
from rulact.files.atomic import FileName
from rulact.files.scan_keys import json_ready
from rulact.files.sigmf_reader import SigmfReader
from rulact.files.sigmf_writer import SigmfWriter, recording_files
from rulact.files.text import naming

FORMAT_VERSION = 1
COMBINER_SETTINGS = ("signal", "pilot_hz", "max_offset_hz", "full_scale", "calibration")
_MALFORMED = (KeyError, TypeError, ValueError, OverflowError)


class Recorder:
    """Touches no file before the first dwell, and commits after each orientation."""

    def __init__(self, path: FileName, overwrite: bool = False) -> None:
        self.path = recording_files(path, overwrite)[0]
        self._overwrite = overwrite
        self._writer: SigmfWriter | None = None
        self._settings: dict[str, Any] = {}

    def describe_combiner(self, settings: dict[str, Any]) -> None:
        """Store the `Combiner`'s arguments. Call this before the first dwell."""
        for name in settings:
            checks.choice("a combiner setting", name, COMBINER_SETTINGS)
        Combiner(**settings)
        calibration = settings.get("calibration")
        self._settings = settings | {"calibration": calibration and calibration.to_fields()}

    def add(self, dwell: Dwell, samples: Array) -> None:
        if self._writer is None:
            self._writer = self._create(dwell.setup, samples.shape[1])
        self._writer.append(samples, _annotation(dwell))
        if dwell.beam + 1 == dwell.setup.beams:
            self._writer.commit()

    def close(self) -> None:
        """Keep an unfinished orientation's dwells too: they are data, though they give no view."""
        if self._writer is not None:
            self._writer.commit()
            self._writer.close()

    def _create(self, setup: ViewSetup, channels: int) -> SigmfWriter:
        fields = {
            "core:sample_rate": setup.sample_rate_hz,
            "core:num_channels": channels,
            "core:recorder": f"gr-rulact {__version__}",
            "core:description": (
                f"Dwells of a rotating {setup.elements}-element linear array ({setup.receiver} "
                "receiver). Each annotation is one dwell; the time between dwells is left out."
            ),
            "core:extensions": [{"name": "rulact", "version": "1.0.0", "optional": True}],
            "rulact:format_version": FORMAT_VERSION,
            "rulact:convention": CONVENTION,
            "rulact:combiner": json_ready(self._settings),
        }
        began = datetime.fromtimestamp(setup.time, UTC)
        capture: dict[str, Any] = {"core:datetime": began.strftime("%Y-%m-%dT%H:%M:%S.%fZ")}
        if 0 < setup.carrier_hz <= 1e12:
            capture["core:frequency"] = setup.carrier_hz
        return SigmfWriter(self.path, fields, capture, self._overwrite)


class Recording:
    """A recording of dwells, with its `channels` and the `combiner_settings` it was made with."""

    def __init__(self, path: FileName) -> None:
        self.path = path
        with naming(path):
            self._file = file = SigmfReader(path)
            self.channels = file.channels
            self._check_kind()
            self.combiner_settings = _combiner_settings(file.fields.get("rulact:combiner", {}))

    @property
    def cut_off(self) -> bool:
        """Whether `dwells` met a file that ends early."""
        return self._file.cut_off

    def dwells(self) -> Iterator[tuple[Dwell, Array]]:
        """Each dwell that is there in full, with its N x channels samples."""
        setup = None
        with naming(self.path), self._file.samples() as read:
            for number, fields in enumerate(self._file.annotations(), 1):
                if not isinstance(fields, dict) or "rulact:beam" not in fields:
                    continue  # a note that someone added
                try:
                    if fields["rulact:beam"] == 0:
                        setup = self._setup(fields["rulact:setup"])
                    if setup is None:
                        continue
                    dwell, start = _dwell(fields, setup)
                except _MALFORMED as error:
                    what = f"it lacks {error}" if isinstance(error, KeyError) else error
                    raise InputError(f"annotation {number} cannot be used: {what}") from None
                samples = read(start, setup.dwell_samples)
                if samples is None:
                    setup = None
                else:
                    yield dwell, samples

    def _setup(self, fields: Any) -> ViewSetup:
        setup = checked_setup(fields, self.channels)
        rate_hz = self._file.fields.get("core:sample_rate", setup.sample_rate_hz)
        if not math.isclose(rate_hz, setup.sample_rate_hz, rel_tol=1e-4):
            raise InputError(
                f"the dwells were taken at {setup.sample_rate_hz:g} samples/s and the file has "
                f"{rate_hz:g}; replay the recording as it was before it was resampled"
            )
        return setup

    def _check_kind(self) -> None:
        file = self._file
        version = file.fields.get("rulact:format_version")
        if version is None:
            raise InputError(
                f"this is SigMF ({file.datatype}, {file.channels} channel"
                f"{'s' * (file.channels > 1)}), but not an array recording: it does not say where "
                "an array pointed or which beam was set. Record with `gr-rulact scan --record` or "
                "the SigMF Dwell Recorder block, and keep the rulact: fields when converting"
            )
        if checks.whole("rulact:format_version", version, 1) > FORMAT_VERSION:
            raise InputError(
                f"this recording has format {version}, and this gr-rulact reads format "
                f"{FORMAT_VERSION}: update gr-rulact"
            )
        if not file.datatype.startswith("c"):
            raise InputError(
                f"its samples are real ({file.datatype}), so their phase is lost: convert the "
                "original to a complex datatype, such as ci16_le"
            )


def _annotation(dwell: Dwell) -> dict[str, Any]:
    setup = dwell.setup
    fields: dict[str, Any] = {
        "core:label": f"scan {setup.scan} orientation {setup.orientation} beam {dwell.beam}",
        "rulact:beam": dwell.beam,
        "rulact:stream_index": dwell.start,
    }
    if dwell.repeats:
        fields["rulact:repeats"] = dwell.repeats
    if dwell.weights is not None:
        fields["rulact:weights_re"] = dwell.weights.real.tolist()
        fields["rulact:weights_im"] = dwell.weights.imag.tolist()
    if not dwell.beam:
        fields["rulact:setup"] = json_ready(setup.to_fields())
    return fields


def _dwell(fields: dict[str, Any], setup: ViewSetup) -> tuple[Dwell, int]:
    """A dwell, and the index of its first sample in the file."""

    def whole(key: str, high: float = 2**62) -> int:
        return checks.whole(key, fields[key], 0, high)

    if whole("core:sample_count") != setup.dwell_samples:
        raise InputError(f"core:sample_count must be the dwell's length, {setup.dwell_samples}")
    dwell = Dwell(setup, whole("rulact:beam", setup.beams - 1), whole("rulact:stream_index"))
    if "rulact:repeats" in fields:
        dwell.repeats = whole("rulact:repeats")
    if "rulact:weights_re" in fields:
        parts = np.array([fields["rulact:weights_re"], fields["rulact:weights_im"]], float)
        if parts.shape != (2, setup.elements) or not np.isfinite(parts).all():
            raise InputError(f"it needs {setup.elements} finite weights")
        dwell.weights = parts[0] + 1j * parts[1]
    return dwell, whole("core:sample_start")


def _combiner_settings(stored: Any) -> dict[str, Any]:
    try:
        settings = {name: stored[name] for name in COMBINER_SETTINGS if name in stored}
        if settings.get("calibration") is not None:
            settings["calibration"] = Calibration.from_fields(settings["calibration"])
        Combiner(**settings)
    except _MALFORMED as error:
        raise InputError(f"rulact:combiner cannot be used: {error}") from None
    return settings
