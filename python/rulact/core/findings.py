"""The one way in which a user is told something about a scan or a result."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from rulact.core.errors import RulactWarning

UNCODED = "note"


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


def with_uncoded(findings: Sequence[Finding], texts: Iterable[str]) -> list[Finding]:
    """The findings, and a caveat for each further warning that came as a text alone.

    Released files, messages and fusion rules give warnings so, beside the faults' own texts.
    """
    coded = {finding.text for finding in findings}
    return [*findings, *(caveat(UNCODED, text) for text in map(str, texts) if text not in coded)]


def warn(finding: Finding) -> None:
    """Show a finding to a Python program as a `RulactWarning`, which has it as its `finding`."""
    warning = RulactWarning(finding.text)
    vars(warning).update(finding=finding)
    warnings.warn(warning, stacklevel=3)
