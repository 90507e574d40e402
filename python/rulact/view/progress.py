"""A controller's status and a finding, in words."""

from typing import Any

from rulact.core.findings import Finding


def finding_line(finding: Finding) -> str:
    """A fault has its code in front, to look up in the manual."""
    return f"[{finding.code}] {finding.text}" if finding.severity == "fault" else finding.text


def describe(status: dict[str, Any]) -> str:
    """Counts from 1, as people do; the status itself counts from 0."""
    state = str(status.get("state"))
    if status.get("error"):
        return f"{state}: {status['error']}"
    if state not in ("moving", "sweeping", "paused"):
        return state
    scan = f"scan {status['scan'] + 1}" + (f" of {status['scans']}" if status["scans"] else "")
    text = f"{state}: {scan}, orientation {status['orientation'] + 1} of {status['orientations']}"
    if state == "sweeping" and status["beams"] > 1:
        text += f", beam {min(status['beam'] + 1, status['beams'])} of {status['beams']}"
    return text
