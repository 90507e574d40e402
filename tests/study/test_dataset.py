import json
import shutil
from concurrent import futures
from pathlib import Path

import numpy as np
import pytest

import rulact
from rulact.channel.measure import measure
from rulact.cli import main
from rulact.core.array.geometry import unit_vector
from rulact.study.runner import Runner
from support import paper

FIXTURE = Path(__file__).parents[1] / "fixtures" / "dataset_v1"
FIXTURE_OPTIONS = "--elements 5 --orientations 3 --paths 2 --step 30 --spectra cube,min"


def dataset(count, folder, options=FIXTURE_OPTIONS):
    return main(["dataset", str(count), "--out", str(folder), "--workers", "1", *options.split()])


def test_files_hold_a_scene_its_scan_and_their_spectra(tmp_path):
    options = "--elements 9 --step 6 --paths 1 --paths-max 4 --snr 30 --snr-max 40"
    assert dataset(6, tmp_path, f"{options} --spectra min,joint,sparse,cube,upa") == 0
    drawn = []
    for path in sorted(tmp_path.glob("*/*.npz")):
        data, scan = dict(np.load(path)), rulact.load_scan(path)
        directions = unit_vector(data["path_azimuth_deg"], data["path_elevation_deg"])
        scene = rulact.Scene(directions, data["path_gain"])
        noise = np.mean(np.abs(scan.samples - paper.samples(scene, scan.axes, 9, 0.47)) ** 2)
        assert 10 * np.log10(scene.power / noise) == pytest.approx(data["snr_db"], abs=2)
        expected = paper.min_spectrum(scan.samples, scan.axes, 0.47, 6)
        assert paper.error_of_peak(data["power_min"], expected) < 1e-3
        assert paper.error_of_peak(data["power_sparse"], data["power_cube"]) < 0.1
        drawn.append((len(directions), float(data["snr_db"])))
    counts, snrs = map(set, zip(*drawn, strict=True))
    assert len(snrs) == 6 and 30 <= min(snrs) < max(snrs) <= 40
    assert len(counts) > 1 and counts <= {1, 2, 3, 4}


def test_real_waves_are_stored_with_their_truth_under_format_2(tmp_path, capsys):
    plain = "--elements 6 --paths 2 --step 30 --snr 300"
    waves = f"{plain} --ranges 10 50 --polarization upright --offset-m 0 0 0.1 --carrier 3e9"
    assert dataset(1, tmp_path / "a", waves) == dataset(1, tmp_path / "b", plain) == 0
    for name, version in (("a", 2), ("b", 1)):
        assert (
            json.loads((tmp_path / name / "dataset.json").read_text())["format_version"] == version
        )
        assert np.load(tmp_path / name / "0000/0000000.npz")["format_version"] == version
    data, scan = np.load(file := tmp_path / "a/0000/0000000.npz"), rulact.load_scan(file)
    directions = unit_vector(data["path_azimuth_deg"], data["path_elevation_deg"])
    ranges = data["path_range_wavelengths"]
    scene = rulact.Scene(directions, data["path_gain"], ranges, jones=data["path_jones"])
    stated = {"centers": scan.centers, "polarizations": scan.polarizations}
    np.testing.assert_allclose(
        scan.samples, measure(scene, scan.axes, 6, snr_db=300, **stated).samples
    )
    assert 10 < ranges.min() < ranges.max() < 50
    np.testing.assert_allclose(np.linalg.norm(scan.centers, axis=1), 1, rtol=1e-3)
    assert dataset(2, tmp_path / "a", plain) == dataset(2, tmp_path / "b", waves) == 2
    assert "range_wavelengths [10.0, 50.0], not None" in capsys.readouterr().err
    assert dataset(1, tmp_path / "c", f"{plain} --offset-m 0 0 0.1") == 2
    assert not (tmp_path / "c/dataset.json").exists()


def test_format_2_resumes(tmp_path):
    folder = shutil.copytree(FIXTURE.with_name("dataset_v2"), tmp_path / "set")
    stored = dict(np.load(file := folder / "0000/0000000.npz"))
    file.unlink()
    waves = "--ranges 10 50 --polarization upright --offset-m 0 0 0.1 --carrier 3e9 --coupling -12"
    assert dataset(1, folder, f"{FIXTURE_OPTIONS} {waves}") == 0
    np.testing.assert_allclose(rulact.load_scan(file).samples, stored["samples"])


@pytest.mark.parametrize("more", ["", "--ranges 10 500", "--delay-reference absolute"])
def test_sweeps_have_one_shape_and_labels_that_give_their_samples(tmp_path, more):
    options = f"--elements 4 --paths 2 --step 30 --snr 300 --spectra cube --bandwidth 1e8 {more}"
    assert dataset(3, tmp_path, options) == 0
    manifest = json.loads((tmp_path / "dataset.json").read_text())
    assert manifest["format_version"] == 3
    for file in [tmp_path / f"0000/000000{index}.npz" for index in range(3)]:
        data, scan = np.load(file), rulact.load_scan(file)
        directions = unit_vector(data["path_azimuth_deg"], data["path_elevation_deg"])
        ranges, delays_s = data.get("path_range_wavelengths"), data["path_delay_s"]
        scene = rulact.Scene(directions, data["path_gain"], ranges, delays_s=delays_s)
        again = measure(scene, scan.axes, 4, snr_db=300, frequencies_hz=scan.frequencies_hz)
        np.testing.assert_allclose(scan.samples, again.samples, atol=1e-9)
        assert scan.delay_reference == ("absolute" if more else "common")
        assert 2e8 * delays_s.max() < scan.samples.shape[2] == manifest["recipe"]["frequencies"]


def test_format_3_resumes(tmp_path):
    folder = shutil.copytree(FIXTURE.with_name("dataset_v3"), tmp_path / "set")
    stored = dict(np.load(file := folder / "0000/0000000.npz"))
    file.unlink()
    assert dataset(1, folder, f"{FIXTURE_OPTIONS} --spectra cube --bandwidth 1e7") == 0
    np.testing.assert_allclose(rulact.load_scan(file).samples, stored["samples"])
    np.testing.assert_allclose(np.load(file)["path_delay_s"], stored["path_delay_s"])


def test_format_1_resumes_and_grows(tmp_path, capsys):
    folder = shutil.copytree(FIXTURE, tmp_path / "set")
    assert dataset(4, folder) == 0
    assert "wrote 3 scenes" in capsys.readouterr().out
    files = sorted(folder.glob("*/*.npz"))
    before, stored = [path.read_bytes() for path in files], dict(np.load(files[0]))
    untouched = files[1].stat().st_mtime_ns
    files[0].unlink()
    files[2].write_bytes(before[2][:500])
    assert dataset(4, folder, f"{FIXTURE_OPTIONS} --json") == 0
    assert json.loads(capsys.readouterr().out)["written"] == 2
    assert [path.read_bytes() for path in files[1:]] == before[1:]
    assert files[1].stat().st_mtime_ns == untouched
    for key in ("samples", "power_min", "power_cube"):
        assert np.load(files[0])[key] == pytest.approx(stored[key], abs=0.01)


def test_other_peoples_files_are_left_alone(tmp_path, capsys):
    folder = shutil.copytree(FIXTURE, tmp_path / "set")
    assert dataset(2, folder, f"{FIXTURE_OPTIONS} --snr 5") == 2
    assert "snr_db 20.0, not 5.0" in capsys.readouterr().err
    assert dataset(2, tmp_path) == 2
    assert "choose an empty folder" in capsys.readouterr().err
    for text, words in (('{"format_version": 4}', "newer"), ("[1", "damaged"), ("{}", "damaged")):
        (folder / "dataset.json").write_text(text)
        assert dataset(2, folder) == 2
        assert words in capsys.readouterr().err
    assert len(list(tmp_path.rglob("*.npz"))) == 1


def test_only_a_few_jobs_are_out_at_once():
    handed = []

    def jobs():
        for index in range(200):
            handed.append(index)
            yield index, lambda index=index: index**2

    with futures.ThreadPoolExecutor(2) as pool:
        results = Runner(pool.submit, futures.wait, 2).results(jobs())
        for count, (index, square) in enumerate(results):
            assert square == index**2
            assert len(handed) - count <= 6
    assert count == 199
