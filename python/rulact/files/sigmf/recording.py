"""Dwells as SigMF: what is stored with the samples, so that they give the same scan again."""

import math
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from rulact import __version__
from rulact.acquire.dwell import CARRIED, Dwell, ViewSetup
from rulact.acquire.finding_fields import read_findings
from rulact.acquire.plan import SweepPlan
from rulact.core import checks
from rulact.core.array.geometry import CONVENTION, Array
from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.files.atomic import FileName
from rulact.files.scan.keys import json_ready
from rulact.files.sigmf.captures import Captures
from rulact.files.sigmf.reader import SigmfReader
from rulact.files.sigmf.writer import SigmfWriter, recording_files
from rulact.files.text import naming
from rulact.settings.blocks import CombinerSettings
from rulact.settings.sweep import CombiningSettings

FORMAT_VERSION = 2
_MALFORMED = (KeyError, TypeError, ValueError, OverflowError)
_COUNTS = ("repeats", "lost")
_EXTENSIONS = {"rulact": "1.0.0", "spatial": "1.1.0"}
_LAST_TIME_S = 2.0**37


class Recorder:
    """Touches no file before the first dwell, and commits after each orientation.

    `earlier` is this same recording, to be added to. `tuned_hz` is where the radio is tuned.
    """

    def __init__(
        self,
        path: FileName,
        overwrite: bool = False,
        earlier: "Recording | None" = None,
        tuned_hz: float = 0.0,
    ) -> None:
        self.path = recording_files(path, overwrite or earlier is not None)[0]
        self._overwrite, self._earlier = overwrite, earlier.file if earlier else None
        self._captures = Captures(tuned_hz, self._earlier)
        self._writer: SigmfWriter | None = None
        self._settings: dict[str, Any] = {}

    def describe_combiner(self, keywords: dict[str, Any]) -> None:
        """Store the combiner's settings and `calibration`. Call this before the first dwell."""
        given = CombinerSettings.of(keywords)
        calibration = given.calibration and given.calibration.to_fields()
        self._settings = given.keywords(CombiningSettings) | {"calibration": calibration}
        self._captures.pilot_hz = given.pilot_hz if given.signal == "pilot" else 0.0

    def add(self, dwell: Dwell, samples: Array) -> None:
        setup, channels = dwell.setup, samples.shape[1]
        if self._writer is None:
            fields = self._earlier.fields if self._earlier else self._fields(setup, channels)
            self._writer = SigmfWriter(self.path, fields, self._overwrite, self._earlier)
        if not dwell.beam:
            self._writer.raise_field("rulact:format_version", self._least_version(setup))
        self._writer.append(samples, _annotation(dwell), self._captures.before(dwell, channels))
        if dwell.beam + 1 == setup.beams:
            self._writer.commit()

    def close(self) -> None:
        """Keep an unfinished orientation's dwells too: they are data, though they give no view."""
        if self._writer is not None:
            self._writer.commit()
            self._writer.close()

    def _least_version(self, setup: ViewSetup) -> int:
        """2 only where a reader of format 1 would give another scan."""
        stored = filter(None, (setup.calibration, self._settings.get("calibration")))
        versions = [Calibration.from_fields(fields).format_version for fields in stored]
        return max([1 if setup.polarization is None else 2, *versions])

    def _fields(self, setup: ViewSetup, channels: int) -> dict[str, Any]:
        return {
            "core:sample_rate": setup.sample_rate_hz,
            "core:num_channels": channels,
            "core:recorder": f"gr-rulact {__version__}",
            "core:description": (
                f"Dwells of a rotating {setup.elements}-element linear array ({setup.receiver} "
                "receiver). Each annotation is one dwell; the time between dwells is left out."
            ),
            "core:extensions": [
                {"name": name, "version": version, "optional": True}
                for name, version in _EXTENSIONS.items()
            ],
            "spatial:num_elements": channels,
            "spatial:channel_index": 0,
            "rulact:format_version": 1,
            "rulact:convention": CONVENTION,
            "rulact:combiner": json_ready(self._settings),
        }


class Recording:
    """A recording of dwells, with its `channels` and the `combiner_settings` it was made with."""

    def __init__(self, path: FileName) -> None:
        self.path = path
        with naming(path):
            self.file = file = SigmfReader(path)
            self.channels = file.channels
            self._check_kind()
            self.combiner_settings = _combiner_settings(file.fields.get("rulact:combiner", {}))

    @property
    def cut_off(self) -> bool:
        """Whether `dwells` met a file that ends early."""
        return self.file.cut_off

    def dwells(self) -> Iterator[tuple[Dwell, Array]]:
        """Each dwell that is there in full, with its N x channels samples."""
        setup = None
        with naming(self.path), self.file.samples() as read:
            for number, fields in enumerate(self.file.annotations(), 1):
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
        setup = _checked_setup(fields, self.channels)
        rate_hz = self.file.fields.get("core:sample_rate", setup.sample_rate_hz)
        if not math.isclose(rate_hz, setup.sample_rate_hz, rel_tol=1e-4):
            raise InputError(
                f"the dwells were taken at {setup.sample_rate_hz:g} samples/s and the file has "
                f"{rate_hz:g}; replay the recording as it was before it was resampled"
            )
        return setup

    def _check_kind(self) -> None:
        file = self.file
        version = file.fields.get("rulact:format_version")
        if version is None:
            channels = "1 channel" if file.channels == 1 else f"{file.channels} channels"
            raise InputError(
                f"this is SigMF ({file.datatype}, {channels}), but not an array recording: it "
                "does not say where an array pointed or which beam was set. Record with "
                "`gr-rulact scan --record` or the SigMF Dwell Recorder block, and keep the "
                "rulact: fields when converting"
            )
        if checks.whole("rulact:format_version", version, 1) > FORMAT_VERSION:
            raise InputError(
                f"this recording has format {version}, and this gr-rulact reads up to "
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
    fields |= {f"rulact:{name}": getattr(dwell, name) for name in _COUNTS if getattr(dwell, name)}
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
    for name in _COUNTS:
        if f"rulact:{name}" in fields:
            setattr(dwell, name, whole(f"rulact:{name}"))
    if "rulact:weights_re" in fields:
        parts = np.array([fields["rulact:weights_re"], fields["rulact:weights_im"]], float)
        if parts.shape != (2, setup.elements) or not np.isfinite(parts).all():
            raise InputError(f"it needs {setup.elements} finite weights")
        dwell.weights = parts[0] + 1j * parts[1]
    return dwell, whole("core:sample_start")


def _combiner_settings(stored: Any) -> dict[str, Any]:
    try:
        known = {name: stored[name] for name in CombiningSettings.declared() if name in stored}
        fields = dict(stored).get("calibration")
        calibration = None if fields is None else Calibration.from_fields(fields)
        return CombiningSettings(**known).keywords() | {"calibration": calibration}
    except _MALFORMED as error:
        raise InputError(f"rulact:combiner cannot be used: {error}") from None


def _checked_setup(fields: Any, channels: int) -> ViewSetup:
    """A view's setup from a file, where anything may have happened to it."""
    try:
        # Not strictly: other tools write 8 as 8.0.
        setup = msgspec.convert(fields, ViewSetup, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"rulact:setup cannot be used: {error}") from None
    setup.findings = tuple(read_findings(fields))
    for name, value in vars(setup).items():
        for item in value if isinstance(value, list) else [value]:
            if type(item) in (int, float) and name not in CARRIED:
                checks.number(name, item, *(0, 2**62) if type(item) is int else ())
    plan = SweepPlan(np.array(setup.axis), **{name: getattr(setup, name) for name in CARRIED})
    if plan.channels != channels:
        raise InputError(f"the sweep has {plan.channels} channels, and the file has {channels}")
    fixed = setup.beam_steps or setup.grid_step_deg or not setup.receiver.startswith("analog")
    checks.whole("beams", setup.beams, *((plan.beams,) * 2 if fixed else (1, checks.MAX_BEAMS)))
    checks.whole("orientation", setup.orientation, 0, setup.orientations - 1)
    checks.number("time", setup.time, 0, _LAST_TIME_S)
    if setup.grid_step_deg and len(setup.aimed_axis or ()) != 3:
        raise InputError("aimed_axis must be three numbers")
    if setup.calibration:
        Calibration.from_fields(setup.calibration).require_elements(setup.elements)
    return setup
