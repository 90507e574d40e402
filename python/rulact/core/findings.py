"""What is wrong with a scan, and how to mend it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    """One likely fault: a fixed `code` for programs, and `text` with the evidence and the cure."""

    code: str
    text: str
