"""Findings as JSON values: in tags, messages, recordings and the record of a run.

Programs read `findings`, the faults as a code and a text each, and `warnings`, which are texts
alone. `caveats` gives the other findings their codes. Earlier releases do not write it.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from rulact.core.findings import Finding, caveat, caveats, faults, with_uncoded

KEYS = "findings", "caveats", "warnings"


def finding_fields(findings: Sequence[Finding], keys: Sequence[str] = KEYS) -> dict[str, list[Any]]:
    """The faults, the caveats and the caveats' texts, under `keys`."""
    if not findings:  # as in nearly every view
        return {key: [] for key in keys}
    rows = [
        [{"code": one.code, "text": one.text} for one in kind(findings)]
        for kind in (faults, caveats)
    ]
    texts = [*dict.fromkeys(row["text"] for row in rows[1])]  # one may have come with no code too
    return dict(zip(keys, [*rows, texts], strict=True))


def read_findings(fields: Mapping[str, Any], keys: Sequence[str] = KEYS) -> list[Finding]:
    """The reverse of `finding_fields`. The texts may repeat those of the faults too."""
    found = [Finding(str(row["code"]), str(row["text"])) for row in fields.get(keys[0], ())]
    found += [caveat(str(row["code"]), str(row["text"])) for row in fields.get(keys[1], ())]
    return with_uncoded(found, fields.get(keys[2], ()))
