"""Tests of what the paper states about its curves, for which it prints no values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rulact.study.score_figures import curve
from rulact.study.trials import Row

BOUND_FROM_SNR_DB = 10.0
BOUND_FACTOR = 1.2


@dataclass(frozen=True)
class Claim:
    claim: str
    holds: bool
    evidence: str


def separation_claims(rows: Sequence[Row]) -> list[Claim]:
    first, last = (row["monte_carlo"] / row["large_k_law"] for row in (rows[0], rows[-1]))
    slack = 0.02 + 4 * rows[-1]["standard_error"] / rows[-1]["large_k_law"]
    evidence = f"ratio {first:.3f} at K = {rows[0]['paths']}, {last:.3f} at K = {rows[-1]['paths']}"
    return [Claim("F(G*) tends to the large-K law", bool(abs(last - 1) < slack), evidence)]


def snr_claims(rows: Sequence[Row]) -> list[Claim]:
    snrs = curve(rows, "min", "snr_db")
    least, joint, sparse = (curve(rows, name, "ssim_mean") for name in ("min", "joint", "sparse"))
    ratios = curve(rows, "sparse", "error_deg") / curve(rows, "sparse", "bound_deg")
    worst = ratios[snrs >= BOUND_FROM_SNR_DB].max()

    def at(index: int) -> str:
        scores = f"min {least[index]:.3f}, joint {joint[index]:.3f}, sparse {sparse[index]:.3f}"
        return f"{scores} at {snrs[index]:g} dB"

    return [
        Claim("joint leads min at low SNR", bool(joint[0] > least[0]), at(0)),
        Claim("min leads joint at high SNR", bool(least[-1] > joint[-1]), at(-1)),
        Claim(
            f"sparse is within {BOUND_FACTOR:g}x of the Cramer-Rao bound",
            bool(worst <= BOUND_FACTOR),
            f"at most {worst:.3f}x from {BOUND_FROM_SNR_DB:g} dB up",
        ),
    ]


def element_claims(rows: Sequence[Row]) -> list[Claim]:
    sizes, claims = curve(rows, "min", "elements"), []
    for method, verb, sign in (("min", "rises", 1), ("joint", "falls", -1)):
        scores = curve(rows, method, "ssim_mean")
        evidence = f"{scores[0]:.3f} at U = {sizes[0]:g}, {scores[-1]:.3f} at U = {sizes[-1]:g}"
        turn = int(np.argmax(sign * scores))
        if 0 < turn < len(scores) - 1:
            evidence += f", but it turns back after {scores[turn]:.3f} at U = {sizes[turn]:g}"
        holds = bool(sign * (scores[-1] - scores[0]) > 0)
        claims.append(Claim(f"{method} {verb} with U overall", holds, evidence))
    return claims
