"""A rig: what its file says, its drivers, and whether its radio keeps a calibration."""

import re
from pathlib import Path
from typing import Any

from rulact.core import checks
from rulact.core.array.geometry import Array, checked_axes
from rulact.core.array.mounting import MOUNTING_KEYS, Mounting
from rulact.core.findings import Finding, caveat
from rulact.design.orientations import MAX_DESIGNED
from rulact.files.design_file import load_axes
from rulact.hardware.custom import make_custom
from rulact.hardware.manual import ManualPositioner
from rulact.hardware.mounted import MountedPositioner
from rulact.hardware.phaser import PhaserBeamformer
from rulact.hardware.rotctld import RotctldPositioner
from rulact.settings.rig import RigSettings

_POSITIONERS = {"rotctld": RotctldPositioner, "manual": ManualPositioner}
_N3XX = r"\bn3(00|10|xx)\b"


class Rig(RigSettings):
    """Makes the drivers and reads the axes that a rig file names."""

    def listed_axes(self) -> Array | None:
        """The axes that the rig file lists or names, or None if they are to be planned."""
        value = self.scan["orientations"]
        with self.place("scan"):
            if isinstance(value, int):
                checks.whole("orientations", value, 3, MAX_DESIGNED)
                return None
            if value == "auto":
                return None
            if isinstance(value, list):
                return checked_axes(value, "orientations")

            head = {key: self.positioner[key] for key in MOUNTING_KEYS if key in self.positioner}
            return load_axes(self.path.parent / Path(value).expanduser(), Mounting(**head))

    def make_positioner(self) -> Any:
        kind, keys = _split(self.positioner)
        with self.place("positioner"):
            if kind == "python":
                driver = make_custom(keys.pop("driver"), keys.pop("options"), self.folder)
                return MountedPositioner(driver, **keys) if keys else driver
            return _POSITIONERS[kind](**keys)

    def make_beamformer(self) -> Any:
        if not self.beamformer:
            return None
        kind, keys = _split(self.beamformer)
        with self.place("beamformer"):
            if kind == "python":
                return make_custom(folder=self.folder, **keys)
            return PhaserBeamformer(frequency_hz=self.center_hz, **keys)


def _split(section: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    return section["type"], {key: value for key, value in section.items() if key != "type"}


def forgets_calibration(rig: Rig, model: str = "") -> list[Finding]:
    """Any caveat against a stored calibration, by the rig file and the open radio's `model`."""
    kind, name = rig.source["type"], f"{rig.source.get('device', '')} {model}".lower()
    if kind not in ("usrp", "soapy") or rig.array["receiver"] != "digital":
        return []
    aligned = re.search(r"alignPhase *= *true", rig.source.get("stream_args", ""))
    if re.search(_N3XX, name):
        radio, other_cure = "a USRP N300 or N310", ""
    elif "lime" in name and not aligned:
        radio, other_cure = "a LimeSDR", ', or set stream_args = "alignPhase=true"'
    else:
        return []
    text = (
        f"the channels of {radio} get new phases each time it is opened, so a stored calibration "
        "gives wrong directions: calibrate in the scan's own run, with --splitter or "
        f"--source AZ EL{other_cure}"
    )
    return [caveat("stale_calibration", text)]
