"""The one way in which a user is told something about a scan or a result."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from rulact.core.errors import RulactWarning


@dataclass(frozen=True)
class Finding:
    """Something that a user should know: a fixed `code` for programs, and `text` for people.

    The text gives the evidence and the cure. The `severity` is "fault" where the rig or the scan
    seems wrong, and "caveat" where a sound scan's result is ambiguous or less sure than usual.
    """

    code: str
    text: str
    severity: Literal["fault", "caveat"] = "fault"


def caveat(code: str, text: str) -> Finding:
    return Finding(code, text, "caveat")


def faults(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "fault"]


def caveats(findings: Iterable[Finding]) -> list[Finding]:
    return [finding for finding in findings if finding.severity == "caveat"]


def warn(finding: Finding) -> None:
    """Show a finding to a Python program as a `RulactWarning`, which has it as its `finding`."""
    warning = RulactWarning(finding.text)
    vars(warning).update(finding=finding)
    warnings.warn(warning, stacklevel=3)
