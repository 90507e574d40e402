import contextlib
import csv
import io
import json

import pytest

from rulact.cli import main
from rulact.study import claims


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
    assert (means["min"], means["joint"]) == pytest.approx((least, joint), abs=0.07)
    assert means["sparse"] > max(means["min"], means["joint"])


def test_curves_are_the_trials_summed_up(study):
    trials = table(study[0] / "trials.csv")
    for row in table(study[0] / "ssim_vs_snr.csv"):
        same = [t for t in trials if all(t[k] == row[k] for k in ("elements", "snr_db", "method"))]
        scores = [float(trial["roi_ssim"]) for trial in same]
        summary = [float(row[f"ssim_{kind}"]) for kind in ("min", "mean", "max")]
        assert summary == pytest.approx([min(scores), sum(scores) / 3, max(scores)])


def test_claims_can_fail(study):
    swap = {"min": "joint", "joint": "sparse", "sparse": "min", "upa": "upa"}
    rows = [row | {"method": swap[row["method"]]} for row in study[1]["snr"]]
    assert [claim.holds for claim in claims.snr_claims(rows)] == [False, True, False]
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
