import csv
import json
from pathlib import Path as FilePath

import numpy as np
import pytest

from rulact import InputError, Path, Result, RulactWarning, load_scene, random_scene, simulate
from rulact.channel import room
from rulact.core.array.geometry import CONVENTION, separation_deg
from rulact.core.findings import Finding
from rulact.files.results import save_paths
from support.wideband_results import wideband_result

EXAMPLES = FilePath(__file__).parents[2] / "examples"
LINK = {
    **{"TX": 0, "RX": 1, "PAA_TX": 0, "PAA_RX": 0},
    "Delay": [[1e-9, 2e-9], [], 0.25e-9],
    "Gain": [[-60, -70], [], -20],
    "Phase": [[0, 0], [], np.pi],
    "AOAEL": [[90, 60], [], 120],
    "AOAAZ": [[0, 90], [], 270],
}


def assert_same(a, b, tolerance=1e-7):
    assert len(a.paths) == len(b.paths)
    for direction, gain in zip(a.directions, a.gains, strict=True):
        errors = np.linalg.norm(b.directions - direction, axis=1) + np.abs(b.gains / gain - 1)
        assert errors.min() < tolerance


@pytest.fixture
def qd(tmp_path):
    links = [LINK, LINK | {"RX": 2, "Gain": [[-1, -2], [], -3]}]
    (tmp_path / "qd.json").write_text("\n".join(map(json.dumps, links)))
    return tmp_path / "qd.json"


def test_the_phase_defaults_to_zero_and_azimuth_may_pass_180(tmp_path):
    (tmp_path / "s.csv").write_text("azimuth_deg,elevation_deg,power_db\n270,0,-20\n")
    scene = load_scene(tmp_path / "s.csv")
    np.testing.assert_allclose(scene.directions, [[0, -1, 0]], atol=1e-12)
    np.testing.assert_allclose(scene.gains, [0.1])


@pytest.mark.parametrize("ending", ["csv", "json"])
def test_saved_paths_are_a_scene(tmp_path, ending):
    for seed in range(5):
        scene = random_scene(1 + 3 * seed, seed)
        save_paths(scene.paths, tmp_path / f"paths.{ending}")
        assert_same(scene, load_scene(tmp_path / f"paths.{ending}"))


NEAR = Path(40, 20, -3, 10, 0.1, 100.0, 5.0, 0.25, 90.0, 2.0, 0.1, 0.01)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "json"])
def test_saved_paths_keep_range_polarisation_and_what_was_found_of_the_rig(tmp_path, ending):
    result = Result(*[np.zeros(1)] * 3, "sparse", offset_m=(0.1, 0, -0.2))
    result.findings = [Finding("off_center", "It is, by 1 cm")]
    far = Path(-110, -35, -6, 0, 0.2, vertical_share=1.0, polarization_phase_deg=0.0)
    save_paths([NEAR, far], file := tmp_path / f"paths.{ending}", result)
    scene = load_scene(file)
    assert (scene.ranges_wavelengths.tolist(), scene.ranges_m[0]) == ([100, np.inf], 5)
    np.testing.assert_allclose(scene.jones, [[0.5, 0.75**0.5 * 1j], [1, 0]], atol=1e-12)
    if ending == "json":
        saved = json.loads(file.read_text())
        assert saved["findings"] == [{"code": "off_center", "text": "It is, by 1 cm"}]
        assert (saved["format_version"], saved["offset_m"]) == (2, [0.1, 0, -0.2])
        return
    row = next(csv.DictReader(file.read_text().splitlines()))
    assert list(row)[3:6] == ["phase_deg", "std_deg", "convention"]
    assert (row["range_std_m"], row["findings"], row["offset_up_m"]) == (
        "0.1",
        "off_center",
        "-0.2",
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", ["csv", "json"])
@pytest.mark.parametrize("reference", ["absolute", "common"])
def test_the_paths_of_a_sweep_can_be_swept_again(tmp_path, ending, reference):
    result = wideband_result(reference, one_axis=reference == "common")
    save_paths(result.paths, file := tmp_path / f"paths.{ending}", result)
    np.testing.assert_allclose(load_scene(file).delays_s, [p.delay_s for p in result.paths])
    assert simulate(file, elements=2, bandwidth_hz=1e7).delay_reference == reference


def test_format_2_paths_json_opens():
    near, far = load_scene(FilePath(__file__).parents[1] / "fixtures" / "paths_v2.json").paths
    assert (near.range_m, near.vertical_share, far.range_m) == (5, pytest.approx(0.25), None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "az,el,power,Phase angle (deg),Distance (cm),pol\ndeg,deg,mW\n"
        "40,20,1,120,500,H\n0,0,.5,0,,V",
        "path,az,el,Gain (dB),phase_rad,range_m,vertical share (%)\n"
        "#1 wall,40,20,0,2.0943951,5,0\nLOS,0,0,-3.0103,0,inf,100",
        '[{"Az": 40, "El": 20, "magnitude": 1, "phase": 120, "range": "5 m", "vertical_share": 0},'
        '{"Az": 0, "El": 0, "magnitude": 0.7071068, "phase": 0, "label": "LOS"}]',
    ],
)
def test_scenes_as_people_write_them(tmp_path, text):
    (tmp_path / "scene").write_text(text)
    scene = load_scene(tmp_path / "scene", carrier_hz=2.99792458e9)
    np.testing.assert_allclose(scene.gains, [np.exp(2j * np.pi / 3), 0.5**0.5], atol=1e-6)
    np.testing.assert_allclose(scene.ranges_wavelengths, [50, np.inf])
    assert [path.vertical_share for path in scene.paths] == [0, 1]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("az,el,power_db,doppler_hz\n0,0,0,4", "'doppler_hz' is not used"),
        ("az,el,power_db,delay\n0,0,0,4", "delay has no unit, and is not used"),
        ("az,el,power_db,delay (taps)\n0,0,0,4", "'delay .taps.' is not used"),
        ("az,el,power_db,phase\n0,0,0,2.1", "look like radians"),
        ("az,el,power_db\n0,0,0.5\n9,9,0.25", "between 0 and 1"),
        ("n,az,el,power_db\n1,0,0,0\n#2,9,9,-3", "row 3: passed over as a comment"),
        ('{"units": "rad", "paths": [{"az": 0, "el": 0, "power_db": 0}]}', "'units' is not used"),
        ('{"convention": "compass", "paths": [{"az": 0, "el": 0, "db": 0}]}', "'compass', is not"),
    ],
)
def test_what_a_scene_leaves_unclear_gives_a_warning(tmp_path, text, warning):
    (tmp_path / "scene").write_text(text)
    with pytest.warns(RulactWarning, match=warning):
        load_scene(tmp_path / "scene")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("heading", "cell"),
    [("delay_ns", "25"), ("Delay (µs)", ".025"), ("tau_s", "2.5e-8"), ("ToA", "25000 ps")],
)
def test_delays_are_read_in_any_unit_and_may_be_unknown(tmp_path, heading, cell):
    (tmp_path / "s.csv").write_text(f"az,el,power_db,{heading}\n0,0,0,{cell}\n9,9,-3,")
    first, second = load_scene(tmp_path / "s.csv").paths
    assert (first.delay_s * 1e9, second.delay_s) == (pytest.approx(25), None)


def test_qd_delays_are_ranges_if_asked(qd):
    assert load_scene(qd).delays_s.tolist() == [1e-9, 2e-9]
    assert simulate(qd, elements=2, bandwidth_hz=1e9).carrier_hz == 60e9
    assert load_scene(qd).ranges_m is None
    np.testing.assert_allclose(load_scene(qd, ranges=True).ranges_wavelengths, [60, 120])


def test_paths_csv_with_no_path_keeps_its_findings_and_has_no_row(tmp_path):
    result = Result(*[np.zeros(1)] * 3, "sparse", findings=[Finding("no_signal", "Only noise")])
    save_paths([], file := tmp_path / "paths.csv", result)
    reader = csv.DictReader(file.read_text().splitlines())
    assert reader.fieldnames[3:] == ["convention", "findings=no_signal"] and list(reader) == []
    with pytest.raises(InputError, match="no rows below the header"):
        load_scene(file)


def test_paths_csv_is_plain_and_has_only_the_known_columns(tmp_path):
    def rows(*paths):
        save_paths(paths, tmp_path / "p.csv")
        assert len(load_scene(tmp_path / "p.csv").paths) == len(paths)
        return list(csv.DictReader((tmp_path / "p.csv").read_text().splitlines()))

    plain = {"azimuth_deg": "-1.5", "elevation_deg": "2", "power_db": "3", "convention": CONVENTION}
    assert rows(Path(-1.5, 2, 3)) == [plain]
    assert rows(Path(-1.5, 2, 3, 4, 0.5), Path(-1.5, 2, 3, None, np.inf)) == [
        plain | {"phase_deg": "4", "std_deg": "0.5"},
        plain | {"phase_deg": "0", "std_deg": ""},
    ]


def test_format_1_paths_json_opens_and_a_newer_one_says_so(tmp_path):
    fixture = FilePath(__file__).parents[1] / "fixtures" / "paths_v1.json"
    assert_same(load_scene(fixture), load_scene(EXAMPLES / "scenes" / "three_paths.csv"))
    (tmp_path / "p.json").write_text('{"format_version": 3, "paths": 0}')
    with pytest.raises(InputError, match="p.json: format version 3 is newer"):
        load_scene(tmp_path / "p.json")


def test_qd_link_step_and_carrier(qd):
    assert [path.power_db for path in load_scene(qd).paths] == pytest.approx([-60, -70])
    assert load_scene(qd, link=(0, 2)).paths[0].power_db == pytest.approx(-1)
    (path,) = load_scene(qd, link=(0, 1, 0, 0), time_step=2, carrier_hz=1e9).paths
    # A quarter of a cycle's delay takes 90 degrees from the reflection's 180.
    assert (path.azimuth_deg, path.elevation_deg, path.phase_deg) == pytest.approx((-90, -30, 90))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"link": (1, 0)}, "no link 1,0; choose one of  0,1  0,2"),
        ({"time_step": 1}, "link 0,1, time step 1: no ray"),
        ({"time_step": 3}, "time steps 0 to 2"),
        ({"carrier_hz": 60}, "carrier in Hz"),
    ],
)
def test_qd_choices_that_do_not_exist(qd, options, message):
    with pytest.raises(InputError, match=f"qd.json: .*{message}"):
        load_scene(qd, **options)


def test_damaged_qd_files_give_input_errors(qd):
    whole = json.dumps(LINK)
    texts = [whole[:length] for length in range(1, len(whole), 5)]
    for key in ("Delay", "Gain", "Phase", "AOAEL", "AOAAZ"):
        texts += [
            json.dumps(LINK | {key: bad}) for bad in (None, "x", {}, [], [[[1]]], [[1, None]])
        ]
    for text in texts:
        qd.write_text(text)
        with pytest.raises(InputError, match="qd.json"):
            load_scene(qd)


@pytest.mark.parametrize(
    ("native", "converted", "step"),
    [("CityBlock", "cityblock_tx0_rx1_t4", 4), ("LectureRoom", "lectureroom_tx0_rx1_t0", 0)],
)
def test_nist_output_matches_its_independent_conversion(outside_data, native, converted, step):
    folder = outside_data / "raytraced"
    scene = load_scene(folder / f"nist_{native}_qdOutput.json", link=(0, 1), time_step=step)
    assert_same(scene, load_scene(folder / f"{converted}.csv"), 2e-3)


def test_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again, other = (load_scene("CDL-A", seed=seed).gains for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)
    with pytest.raises(InputError, match="not one of the scenes room, cdl-a"):
        load_scene("cdl-f")
    with pytest.raises(InputError, match="only to NIST Q-D"):
        load_scene("room", time_step=1)
    (tmp_path / "room").write_text("az,el,power_db\n0,0,0")
    assert len(load_scene("room").paths) == 1


def test_the_room_is_spread_out_and_its_example_is_current():
    scene = load_scene("room")
    assert_same(scene, example := load_scene(EXAMPLES / "scenes" / "room.csv"))
    np.testing.assert_allclose(example.delays_s, scene.delays_s)
    apart = separation_deg(scene.directions[:, None], scene.directions)
    assert 10 <= len(apart) <= 25 and apart[np.triu_indices_from(apart, 1)].min() > 15


def test_the_floor_bounce_follows_snell_and_fresnel():
    ray = room.TRANSMITTER_M * [1, 1, -1] - room.RECEIVER_M
    length = np.linalg.norm(ray)
    index, incident = np.sqrt(room.PERMITTIVITY), np.arccos(-ray[2] / length)
    refracted = np.arcsin(np.sin(incident) / index)
    reflection = np.tan(incident - refracted) / np.tan(incident + refracted)
    spread = room.WAVELENGTH_M / (4 * np.pi * length)
    scene = room.room_scene()
    nearest = np.argmax(scene.directions @ ray)
    np.testing.assert_allclose(scene.directions[nearest], ray / length)
    expected = reflection * spread * np.exp(-2j * np.pi * length / room.WAVELENGTH_M)
    np.testing.assert_allclose(scene.gains[nearest], expected)
