"""Fault hypotheses: channels that are dead, or not the elements that the scan takes them for."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import optimize

from rulact.core.array.geometry import Array
from rulact.core.diagnosis import tuning
from rulact.core.diagnosis.hypothesis import Context, Hypothesis
from rulact.core.model.scan import Scan
from rulact.core.sparse.estimate import estimate_paths
from rulact.core.sparse.model import Model


def dead_elements(context: Context) -> Iterator[Hypothesis]:
    scan, model = context.scan, min(context.null_fits, key=context.cost)
    if scan.live.sum() <= 2:
        return
    samples = _element_data(model)
    powers = np.where(scan.live, np.mean(np.abs(samples) ** 2, axis=0), np.inf)
    quiet = np.flatnonzero(powers < tuning.QUIET_CHANNEL * np.quantile(powers[scan.live], 0.6))
    # A broken channel can be loud too, with another's crosstalk or its own noise.
    worst = np.sum(np.abs(samples - model.samples) ** 2, axis=0).argmax()
    groups = [tuple(quiet), (powers.argmin(),), (worst,)]
    if scan.power_only and context.short:
        groups += [(element,) for element in range(scan.elements)]
    for group in dict.fromkeys(groups):
        dead = {*scan.dead_elements, *group}
        if not len(scan.dead_elements) < len(dead) <= scan.elements - 2:
            continue
        without, start = replace(scan, dead_elements=tuple(dead)), None
        # Leaving out a channel's samples would excuse any fault of it, so each one counts.
        unknowns: float = len(group) if scan.power_only else scan.orientations
        if not scan.power_only and set(group) <= set(quiet):
            # Its silence is explained in full, though it no longer helps to pay for the paths.
            start = estimate_paths(without, cancel=context.cancel).fit.model
            share = len(group) / (scan.elements - len(dead))
            unknowns = -share * start.observation.path_unknowns * len(start)
        who = f"elements {_spelt(group)} seem" if len(group) > 1 else f"element {group[0]} seems"
        yield Hypothesis(
            "dead_element",
            without,
            unknowns,
            f"{who} dead (counting from 0)",
            "Check the antenna, cable and channel, or calibrate, which leaves dead elements out",
            start=start,
        )


def element_order(context: Context) -> Iterator[Hypothesis]:
    """The swaps of two channels that the coarse fits favour most."""
    scan, ranks = context.scan, []
    firsts, seconds = np.triu_indices(scan.elements, 1)
    for model in context.null_fits[:3] if context.short else context.null_fits[-1:]:
        costs = _assignment_costs(model)
        changes = (costs + costs.T - costs.diagonal() - costs.diagonal()[:, None])[firsts, seconds]
        ranks.append(changes.argsort().argsort())
    # Short lines rank the swaps poorly, and from powers more poorly still.
    tried = 3 if not context.short else 30 if scan.power_only else 10
    for pair in np.min(ranks, axis=0).argsort(kind="stable")[: tried if scan.elements > 2 else 0]:
        order = np.arange(scan.elements)
        order[[firsts[pair], seconds[pair]]] = seconds[pair], firsts[pair]
        yield _reordered(scan, order)


def transposed(context: Context) -> Iterator[Hypothesis]:
    scan = context.given
    if scan.measured.shape[1] == scan.orientations:
        yield Hypothesis(
            "transposed",
            _transposed(scan),
            1,
            f"the {scan.measurement} seem transposed",
            "Give one row per orientation (in MATLAB transpose with .' since ' also conjugates)",
            mend=_transposed,
        )


def _transposed(scan: Scan) -> Scan:
    arrays = {name: getattr(scan, name) for name in (scan.measurement, "missing")}
    return replace(
        scan, **{k: rows.swapaxes(0, 1) for k, rows in arrays.items() if rows is not None}
    )


def _element_data(model: Model) -> Array:
    """R x U element samples of the data, with the model's values for what the data leave open."""
    mixing, residual = model.observation.mixing, model.complex_residual
    return model.samples + (residual if mixing is None else residual @ np.linalg.pinv(mixing, 1e-3))


def _assignment_costs(model: Model) -> Array:
    """[element, channel]: the residual energy if that channel is that element, less constants."""
    return -(model.samples.conj().T @ _element_data(model)).real


def _reordered(scan: Scan, order: Array) -> Hypothesis:
    """`order` has the channel of each element. It is refined by the Hungarian method."""
    places = np.arange(len(order))
    # A line read backwards is a sound one that receives from the opposite directions.
    if scan.centers is None and np.sum(order[::-1] != places) < np.sum(order != places):
        order = order[::-1]
    moved = np.flatnonzero(order != places)
    if len(moved) == 2:
        fault, cure = f"channels {_spelt(moved)} (counted from 0) seem swapped", "Swap their cables"
    else:
        named = moved[:12] if len(moved) else places[:1]
        fault = (
            f"{len(moved)} channels seem out of order, with elements {_spelt(named)} (counted from "
            f"0) on channels {_spelt(order[named])}"
        )
        cure = "Connect the cables in the elements' order along the line"
    return Hypothesis(
        "element_order",
        _in_order(scan, order),
        len(moved) * float(np.log(len(order))) / tuning.UNKNOWN_PENALTY,  # each is one of U
        fault,
        f"{cure}, and then calibrate anew" if scan.calibrated else cure,
        lambda fit: _reordered(
            scan, order[optimize.linear_sum_assignment(_assignment_costs(fit))[1]]
        ),
        mend=partial(_in_order, order=order),
    )


def _in_order(scan: Scan, order: Array) -> Scan:
    changes: dict = {"dead_elements": tuple(np.flatnonzero(~scan.live[order]))}
    if scan.samples is None:
        changes["beam_weights"] = scan.weights[:, order]
    else:
        changes["samples"] = scan.samples[:, order]
        changes["missing"] = None if scan.missing is None else scan.missing[:, order]
    return replace(scan, **changes)


def _spelt(numbers: Iterable[int]) -> str:
    *others, last = map(str, numbers)
    return f"{', '.join(others)} and {last}" if others else last
