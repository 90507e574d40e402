import csv
import itertools

import numpy as np
import pytest

from rulact import InputError, design_orientations
from rulact.design import algorithm1, criteria, orientations

# From 60 starts of a separately written SLSQP solver.
BEST_KNOWN = {
    **{3: 0, 4: 0.111111, 5: 0.290893, 6: 0.2, 7: 0.333333, 8: 0.450399, 9: 0.477398},
    **{10: 0.478347, 11: 0.519106, 12: 0.554311, 13: 0.597954, 14: 0.618876},
    **{15: 0.624705, 16: 0.631476},
}


def worst(axes):
    return max((a @ b) ** 2 for a, b in itertools.combinations(axes, 2))


def off_isotropic(axes):
    return np.linalg.norm(sum(np.outer(q, q) for q in axes) - len(axes) / 3 * np.eye(3))


@pytest.mark.parametrize("count", [*BEST_KNOWN, 32])
def test_best_known_correlation_is_reached(count):
    axes = design_orientations(count)
    assert axes.shape == (count, 3)
    assert np.linalg.norm(axes, axis=1) == pytest.approx(1, abs=1e-12)
    assert off_isotropic(axes) <= 1e-8
    # 32 lines can be no more than 25.95 degrees apart, isotropic or not.
    assert worst(axes) <= BEST_KNOWN.get(count, np.cos(np.radians(25.7)) ** 2) + 1e-5
    assert criteria.correlation(axes) == pytest.approx(worst(axes))


def test_unconstrained_designs_are_the_best_known_packings(outside_data):
    with open(outside_data / "line_packings.csv") as file:
        known = {int(row["N"]): float(row["angle_deg"]) for row in csv.DictReader(file)}
    for count in range(3, 17):
        axes = design_orientations(count, isotropic=False)
        assert criteria.least_angle_deg(axes) == pytest.approx(known[count], abs=1e-3)


def test_five_lines_trade_isotropy_for_correlation():
    axes = design_orientations(5, isotropic=False)
    assert worst(axes) == pytest.approx(0.2)
    assert criteria.isotropy_error(axes) == pytest.approx(off_isotropic(axes))
    assert off_isotropic(axes) > 0.5


def test_seven_are_the_coordinate_axes_and_the_diagonals():
    sizes = np.sort(np.abs(design_orientations(7)).max(axis=1))
    assert sizes == pytest.approx([3**-0.5] * 4 + [1] * 3)


def test_the_cone_is_isotropic_for_every_size():
    for count in range(3, 33):
        axes = design_orientations(count, method="cone")
        assert off_isotropic(axes) < 1e-12
        assert axes[:, 2] == pytest.approx(3**-0.5)


def test_algorithm_1_descends_the_papers_objective():
    runs = algorithm1.run_starts(5, starts=3)
    for run in runs:
        terms = [np.exp(100 * (a @ b) ** 2) for a, b in itertools.combinations(run.axes, 2)]
        objective = np.log(sum(terms)) / 100 + 4 * off_isotropic(run.axes) ** 2
        assert run.trace[-1] == pytest.approx(objective)
        assert np.all(np.diff(run.trace) <= 0)
    assert worst(algorithm1.select(runs).axes) == pytest.approx(BEST_KNOWN[5], abs=5e-3)
    with pytest.raises(InputError, match="isotropic"):
        algorithm1.select(runs, tolerance=1e-12)
    assert worst(design_orientations(4, method="paper")) == pytest.approx(1 / 9, abs=1e-4)


def test_isotropic_axes_separate_all_pairs_alike():
    a, b = np.random.default_rng(0).standard_normal((2, 20, 3))
    separation = np.sum(((a - b) @ design_orientations(7).T) ** 2, axis=1)
    assert separation == pytest.approx(7 / 3 * np.sum((a - b) ** 2, axis=1))


def test_propositions_1_and_3():
    best, skewed = 7 / 3 * np.eye(3), np.array([[3.0, 2, 0], [2, 3, 0], [0, 0, 1]])
    for gram in (best, skewed):
        mean = criteria.worst_separations(gram, 2, 20_000).mean()
        assert mean == pytest.approx(criteria.two_path_separation(7), rel=0.02)
    many = criteria.worst_separations(best, 40, 8000)
    assert many.mean() == pytest.approx(criteria.separation_law(7, 40), rel=0.05)
    assert np.mean(many * 3 / 7 * 780 > 6) == pytest.approx(np.exp(-6 / 4), abs=0.02)
    assert criteria.worst_separations(skewed, 40, 8000).mean() < 0.95 * many.mean()


@pytest.mark.parametrize(
    ("count", "words"), [(2, "cannot span 3D"), (-1, "at least 3"), (33, "32"), (4.5, "whole")]
)
def test_bad_sizes_are_refused_with_the_reason(count, words):
    with pytest.raises(InputError, match=words):
        design_orientations(count)


def fresh_design():
    orientations._design.cache_clear()
    return design_orientations(4, seed=5)


def test_cache_is_used_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    first = fresh_design()
    design_orientations(4, seed=5)[:] = 0
    assert np.array_equal(design_orientations(4, seed=5), first)
    (entry,) = (path for path in tmp_path.rglob("*") if path.is_file())
    with monkeypatch.context() as patch:
        patch.setattr(orientations, "_solve", lambda *_: pytest.fail("solved again"))
        assert np.array_equal(fresh_design(), first)
    whole = entry.read_bytes()
    for damaged in (b"", whole[:-24], whole[:-9] + bytes([whole[-9] ^ 1]) + whole[-8:]):
        entry.write_bytes(damaged)
        assert np.array_equal(fresh_design(), first)
        assert entry.read_bytes() == whole


def test_a_home_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    # A file in the way stops root too, which permissions would not.
    (tmp_path / "home").touch()
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert worst(fresh_design()) == pytest.approx(1 / 9)
