import contextlib
import csv
import io
import json

import numpy as np
import pytest

from rulact import design_orientations, random_scene, roi_ssim
from rulact.channel.measure import measure
from rulact.cli import main
from rulact.study import claims
from rulact.study.trials import trial_seed
from support import paper


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main(["study", "--quick", "--json", "--workers", "2", "--out", str(folder)]) == 0
    return folder, json.loads(printed.getvalue())


def table(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_every_figure_has_its_data(study):
    folder, report = study
    figures = sorted(folder.glob("*.png"))
    assert len(figures) == 9
    for figure in figures:
        assert figure.read_bytes().startswith(b"\x89PNG")
        assert len(table(figure.with_suffix(".csv"))) > 3
    assert sorted(report["files"]) == sorted(map(str, folder.iterdir()))


def test_the_papers_claims_hold(study):
    assert [claim["holds"] for claim in study[1]["claims"]] == [True] * 6


@pytest.mark.parametrize(
    ("elements", "snr_db", "least", "joint"),
    [
        (65, -5, 0.01, 0.08),
        (65, 10, 0.47, 0.21),
        (65, 20, 0.59, 0.21),
        (17, 20, 0.17, 0.25),
        (97, 20, 0.72, 0.19),
    ],
)
def test_scores_agree_with_an_independent_script(study, elements, snr_db, least, joint):
    rows = study[1]["snr"] + study[1]["elements"]
    here = [row for row in rows if (row["elements"], row["snr_db"]) == (elements, snr_db)]
    means = {row["method"]: row["ssim_mean"] for row in here}
    for name, expected in (("min", least), ("joint", joint)):
        # Three trials scatter by this much; the ratio holds the scores that are near 0.
        assert means[name] == pytest.approx(expected, abs=0.06)
        assert 0.5 < means[name] / expected < 2
    assert means["sparse"] > max(means["min"], means["joint"])


def test_a_trials_scores_are_those_of_the_papers_formulas(study):
    seed, axes = trial_seed(0, 0), design_orientations(7)
    scene, nu = random_scene(12, seed), paper.directions(1)
    samples = measure(scene, axes, 65, 0.47, -5, seed).samples
    noise = np.mean(np.abs(samples - paper.samples(scene, axes, 65, 0.47)) ** 2)
    assert 10 * np.log10(scene.power / noise) == pytest.approx(-5, abs=0.6)
    apart = 0.47 * (nu[..., None, :] - scene.directions)
    cube = np.abs(np.prod(np.sinc(65 * apart) / np.sinc(apart), axis=-1) @ scene.gains) ** 2
    rows = [row for row in table(study[0] / "trials.csv") if float(row["snr_db"]) == -5]
    for name, spectrum in (("min", paper.min_spectrum), ("joint", paper.joint_spectrum)):
        first = next(row for row in rows if row["method"] == name)
        expected = roi_ssim(spectrum(samples, axes, 0.47, 1), cube)
        assert float(first["roi_ssim"]) == pytest.approx(expected, rel=0.01)


def test_curves_are_the_trials_summed_up(study):
    trials = table(study[0] / "trials.csv")
    for row in table(study[0] / "ssim_vs_snr.csv"):
        same = [t for t in trials if all(t[k] == row[k] for k in ("elements", "snr_db", "method"))]
        scores = [float(trial["roi_ssim"]) for trial in same]
        summary = [float(row[f"ssim_{kind}"]) for kind in ("min", "mean", "max")]
        assert summary == pytest.approx([min(scores), sum(scores) / 3, max(scores)])


def test_claims_can_fail(study):
    swap, off_the_bound = {"min": "joint", "joint": "min"}, {"error_deg": 1.3, "bound_deg": 1.0}
    rows = [
        row | off_the_bound | {"method": swap.get(row["method"], row["method"])}
        for row in study[1]["snr"]
    ]
    assert [claim.holds for claim in claims.snr_claims(rows)] == [False] * 3
    assert not any(claim.holds for claim in claims.element_claims(study[1]["elements"][::-1]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--only figure", "--only must be one of"),
        ("--trials 0", "trials"),
        ("--workers 0", "workers"),
        (f"--out {__file__}/below", "is a file"),
    ],
)
def test_bad_options(options, words, capsys, tmp_path):
    assert main(["study", "--out", str(tmp_path), *options.split(" ", 1)]) == 2
    assert words in capsys.readouterr().err
