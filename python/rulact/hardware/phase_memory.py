"""Which radios forget their channels' phases whenever they are opened."""

import re

from rulact.core.findings import Finding, caveat
from rulact.hardware.rig import Rig

_N3XX = r"\bn3(00|10|xx)\b"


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
