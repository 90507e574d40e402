import json

import numpy as np
import pytest

from rulact import load_scan, load_scene, random_scene
from rulact.channel.array_model import Impairments
from rulact.channel.measure import measure
from rulact.cli import main
from rulact.core.array.geometry import beamwidth_deg, separation_deg, unit_vector


def run_json(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_demo_finds_the_room_and_draws_it(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    out = capsys.readouterr().out
    assert "18 of 18 paths found within half a beamwidth, and 0 false" in out
    direct = out.splitlines()[2].split("|")[1].split()
    # The transmitter is (2.2, 1.3, -0.8) m from the axles.
    assert float(direct[3].split("+-")[0]) == pytest.approx(7.17**0.5, rel=0.03)
    assert float(direct[4]) == pytest.approx(
        load_scene("real-room").paths[0].vertical_share, abs=0.02
    )
    for name in ("demo.png", "plan.png"):
        assert (tmp_path / name).read_bytes().startswith(b"\x89PNG")


def test_demo_goes_on_without_a_fusion_that_refuses(tmp_path, capsys):
    words = ["--receiver", "analog-power", "--elements", 9, "--paths", 2]
    scores = run_json(capsys, "demo", "--out", tmp_path, *words)["roi_ssim"]
    assert set(scores) == {"sparse", "min", "upa"}


def test_a_seed_gives_one_scan_and_a_scan_is_not_overwritten_unasked(tmp_path, capsys):
    first, second = tmp_path / "a.npz", tmp_path / "b.npz"
    words = ["simulate", "--elements", "8", "--orientations", "4", "--seed", "3", "--out"]
    assert run_json(capsys, *words, first)["dwells"] == 32
    run_json(capsys, *words, second)
    np.testing.assert_array_equal(load_scan(first).samples, load_scan(second).samples)
    assert main([*words, str(first)]) == 2
    assert "already exists" in capsys.readouterr().err
    assert main([*words, str(first), "--overwrite"]) == 0


def test_the_most_paths_allowed_are_scanned_with_progress(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("rulact.cli.simulate.QUIET_S", 0)
    words = "simulate --paths 100000 --elements 16 --orientations 3 --snr inf --out"
    assert main([*words.split(), str(tmp_path / "a.npz")]) == 0
    assert [line.split()[1] for line in capsys.readouterr().err.splitlines()] == [
        "1/3",
        "2/3",
        "3/3",
    ]
    scan, scene = load_scan(tmp_path / "a.npz"), random_scene(100_000)
    ends = scene.field(7.5 * 0.47 * scan.axes)
    np.testing.assert_allclose(scan.samples[:, -1], ends, atol=1e-4 * scene.power**0.5)


@pytest.mark.parametrize("more, warned", [("", True), ("range_wavelengths", False)])
def test_ranges_that_go_unused_are_named(tmp_path, capsys, more, warned):
    scene = tmp_path / "scene.csv"
    scene.write_text(f"az,el,power_db,range_m,{more}\n10,20,0,3,{'30' * bool(more)}\n")
    words = ["simulate", "--elements", "4", "--receiver", "digital", "--scene", str(scene)]
    assert main([*words, "--out", str(tmp_path / "a.npz")]) == 0
    assert ("add --carrier" in capsys.readouterr().err) == warned


def test_auto_orientations_stop_early(tmp_path, capsys):
    words = "simulate --elements 8 --paths 3 --snr 25 --orientations auto --out"
    printed = run_json(capsys, *words.split(), tmp_path / "a.npz")
    assert 4 <= printed["orientations"] == load_scan(tmp_path / "a.npz").orientations < 7


def test_the_flags_of_real_waves_and_faults_reach_the_scan(tmp_path, capsys):
    words = (
        "simulate --elements 6 --receiver digital --snr inf --paths 2 --ranges 10 50 --carrier 3e9 "
        "--polarization across --offset-m 0.1 0 0.2 --coupling -15 --dead 4 --swap 0 2 --leak -9 "
        "--offset-error 0 0.2 0 --out"
    )
    run_json(capsys, *words.split(), tmp_path / "a.npz")
    scan = load_scan(tmp_path / "a.npz")
    scene = random_scene(2, range_wavelengths=(10, 50), polarized=True)
    faults = Impairments(False, 0, 0, 0, 0, -15, (4,), (0, 2), -9, (0, 0.2, 0))
    head = {"carrier_hz": 3e9, "offset_m": (0.1, 0, 0.2), "polarization": "across"}
    expected = measure(scene, scan.axes, 6, snr_db=np.inf, impairments=faults, **head)
    for key in ("samples", "centers", "polarizations", "carrier_hz"):
        np.testing.assert_allclose(getattr(scan, key), getattr(expected, key), atol=1e-4)


@pytest.mark.parametrize(
    "words, scene",
    [
        ("--paths 3", random_scene(3, max_delay_s=400e-9)),
        ("--paths 3 --ranges 10 50", random_scene(3, range_wavelengths=(10, 50))),
        ("--scene cdl-d --delay-spread 1e-8", load_scene("cdl-d", delay_spread_s=1e-8)),
        ("--scene real-room --diffuse 0.2", load_scene("real-room", diffuse_share=0.2)),
    ],
)
def test_the_flags_of_a_sweep_reach_the_scan(tmp_path, capsys, words, scene):
    words = f"simulate --elements 3 --snr inf --bandwidth 1e8 --frequencies 50 {words} --out"
    assert run_json(capsys, *words.split(), tmp_path / "a.npz")["frequencies"] == 50
    scan = load_scan(tmp_path / "a.npz")
    expected = measure(scene, scan.axes, 3, snr_db=np.inf, bandwidth_hz=1e8, frequencies=50)
    assert scan.delay_reference == expected.delay_reference
    np.testing.assert_allclose(scan.samples, expected.samples, atol=1e-12)


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--elements", "1"], "elements"),
        (["--orientations", "2"], "3"),
        (["--snr", "nan"], "snr"),
        (["--seed", "-1"], "seed"),
        (["--scene", "absent.csv"], "absent.csv"),
        (["--offset-m", "0", "0", "0.1"], "--carrier"),
        (["--carrier", "2.4"], "carrier"),
        (["--scene", "room", "--ranges", "5", "9"], "--paths"),
        (["--dead", "65"], "dead_elements"),
        (["--coupling", "12"], "coupling"),
        (["--bandwidth", "100"], "bandwidth in Hz"),
        (["--bandwidth", "5e9", "--carrier", "2.4e9"], "does not fit"),
        (["--bandwidth", "1e9", "--max-delay", "1e-3"], "narrow the band"),
        (["--bandwidth", "1e8", "--max-delay", "400"], "in seconds"),
        (["--bandwidth", "1e8", "--receiver", "analog-power"], "show no delay"),
        (["--bandwidth", "1e8", "--orientations", "auto"], "give a sweep a count"),
        (["--bandwidth", "1e8", "--signal", "any", "--reference"], "omit signal, reference"),
        (["--bandwidth", "1e8", "--scene", "cdl-a", "--delay-reference", "absolute"], "above 0"),
        (["--frequencies", "64"], "bandwidth"),
        (["--scene", "room", "--delay-spread", "1e-8"], "only to cdl-a"),
        (["--scene", "cdl-a", "--diffuse", "0.1"], "only for room"),
        (["--scene", "room", "--diffuse", "20"], "diffuse share"),
    ],
)
def test_bad_input_is_one_message(tmp_path, capsys, words, cause):
    assert main(["simulate", "--out", str(tmp_path / "scan.npz"), *words]) == 2
    assert cause in (message := capsys.readouterr().err)
    assert message.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_ray_traced_links(outside_data, tmp_path, capsys):
    links = sorted((outside_data / "raytraced").glob("*.csv"))
    assert len(links) == 7
    for link in links:
        scan = tmp_path / f"{link.stem}.npz"
        run_json(capsys, "simulate", "--scene", link, "--receiver", "digital", "--out", scan)
        rays = load_scene(link).paths
        strongest = [ray.direction for ray in rays if ray.power_db > rays[0].power_db - 3]
        for fusion in ("min", "joint"):
            top = run_json(capsys, "synth", scan, "--fusion", fusion)["paths"][0]
            found = unit_vector(top["azimuth_deg"], top["elevation_deg"])
            assert separation_deg(found, strongest).min() < beamwidth_deg(65, 0.47), (
                link.name,
                fusion,
            )
