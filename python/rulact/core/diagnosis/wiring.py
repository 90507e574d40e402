"""Channels that are dead, or not the elements that the scan takes them for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array
from rulact.core.diagnosis.case import PRICE, Case, Suspect, heard, spelt, weights_of
from rulact.core.model.scan import Scan
from rulact.core.sparse.model import Model
from rulact.core.sparse.observation import Observation
from rulact.core.sparse.pursuit import fit_paths

QUIET_SHARE = 0.15  # of the median channel's power
SWAPS_TRIED = 10
MOST_NAMED = 12


def dead_elements(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    model = min(case.sketches[1:], key=case.cost)
    samples = heard(model)
    powers = np.mean(np.abs(samples) ** 2, axis=0)
    powers[list(scan.dead_elements)] = np.inf
    quiet = np.flatnonzero(powers < QUIET_SHARE * np.quantile(powers[np.isfinite(powers)], 0.6))
    # A broken channel can be loud too, with another's crosstalk or its own noise.
    worst = np.sum(np.abs(samples - model.samples) ** 2, axis=0).argmax()
    groups = [tuple(quiet), (powers.argmin(),), (worst,)]
    if scan.power_only and case.short:
        groups += [(element,) for element in range(scan.elements)]
    for group in dict.fromkeys(groups):
        dead = {*scan.dead_elements, *group}
        if not len(scan.dead_elements) < len(dead) <= scan.elements - 2:
            continue
        without, start = replace(scan, dead_elements=tuple(dead)), None
        if scan.power_only:
            price = PRICE * len(group)
        elif set(group) <= set(quiet):
            # Its silence is explained in full, though it no longer helps to pay for the paths.
            start = fit_paths(Observation.of(without), cancel=case.cancel)[0].model
            price = (
                -PRICE * start.seen.unknowns * len(start) * len(group) / (scan.elements - len(dead))
            )
        else:
            price = PRICE * scan.orientations  # leaving out a channel would excuse any fault of it
        who = f"elements {spelt(group)} seem" if len(group) > 1 else f"element {group[0]} seems"
        yield Suspect(
            "dead_element",
            without,
            price,
            f"{who} dead (counting from 0)",
            "Check the antenna, cable and channel, or calibrate, which leaves dead elements out",
            start=start or None,
        )


def element_order(case: Case) -> Iterator[Suspect]:
    scan, count = case.scan, case.scan.elements
    if count < 3:
        return
    firsts, seconds = np.triu_indices(count, 1)
    ranks = []
    for model in case.sketches[1:4] if case.short else case.sketches[-1:]:
        costs = _mismatch(model)
        own = costs.diagonal()
        changes = (costs + costs.T - own - own[:, None])[firsts, seconds]
        ranks.append(changes.argsort().argsort())
    tried = 3 if not case.short else 3 * SWAPS_TRIED if scan.power_only else SWAPS_TRIED
    for pair in np.min(ranks, axis=0).argsort(kind="stable")[:tried]:
        order = np.arange(count)
        order[[firsts[pair], seconds[pair]]] = seconds[pair], firsts[pair]
        yield _reordered(scan, order)


def transposed(case: Case) -> Iterator[Suspect]:
    scan = case.scan
    if scan.samples is not None and scan.elements == scan.orientations:
        missing = None if scan.missing is None else scan.missing.T
        yield Suspect(
            "transposed",
            replace(scan, samples=scan.samples.T, missing=missing),
            PRICE,
            "the samples seem transposed",
            "Give one row per orientation and one column per element",
        )


def _mismatch(model: Model) -> Array:
    """[element, channel]: the misfit of giving that channel to that element, less constants."""
    return -(model.samples.conj().T @ heard(model)).real


def _reordered(scan: Scan, order: Array) -> Suspect:
    """`order` has the channel of each element."""
    places = np.arange(len(order))
    # A line read backwards is a sound one that hears the opposite directions.
    if scan.centers is None and np.sum(order[::-1] != places) < np.sum(order != places):
        order = order[::-1]
    moved = np.flatnonzero(order != places)
    changes: dict = {"dead_elements": tuple(np.flatnonzero(np.isin(order, scan.dead_elements)))}
    if scan.samples is None:
        changes["beam_weights"] = weights_of(scan)[:, order]
    else:
        changes["samples"] = scan.samples[:, order]
        changes["missing"] = None if scan.missing is None else scan.missing[:, order]
    if len(moved) == 2:
        fault, cure = f"channels {spelt(moved)} (counted from 0) seem swapped", "Swap their cables"
    else:
        named = moved[:MOST_NAMED] if len(moved) else places[:1]
        fault = (
            f"{len(moved)} channels seem out of order, with elements {spelt(named)} (counted from "
            f"0) on channels {spelt(order[named])}"
        )
        cure = "Connect the cables in the elements' order along the line"
    return Suspect(
        "element_order",
        replace(scan, **changes),
        len(moved) * float(np.log(len(order))),
        fault,
        cure + ", and then calibrate anew" * scan.calibrated,
        lambda model: _reordered(scan, order[optimize.linear_sum_assignment(_mismatch(model))[1]]),
    )
