import json
import random
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest

from rulact import Calibration, Scan, save_scan
from rulact.cli import main
from rulact.core.errors import InputError
from rulact.hardware.rig_file import load_rig
from rulact.settings.rig_keys import SECTIONS, TYPES
from support.virtual_rig import write_rig

ROOT = Path(__file__).parents[2]
FIXTURE = ROOT / "tests" / "fixtures" / "rig_v1.toml"
EXAMPLES = sorted((ROOT / "examples" / "rigs").glob("*.toml"))


@pytest.fixture(autouse=True)
def no_connections(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(socket, "socket", None)
    monkeypatch.setattr(socket, "create_connection", None)
    monkeypatch.setitem(sys.modules, "rulact.graphs.rig_graph", None)


def changed(base=FIXTURE, **changes):
    return write_rig("rig.toml", tomllib.loads(base.read_text()), **changes)


def test_format_1_and_what_follows_from_it():
    rig = load_rig(FIXTURE)
    assert rig.plan_settings["spacing"] == pytest.approx(0.014 / 0.028552, rel=1e-4)
    assert rig.plan_settings["latency_s"] > 131072 / 3e6
    assert (rig.channels, rig.radio_channels, rig.conjugate, rig.tuning_hz) == (1, 2, True, 2.2e9)
    assert rig.calibration_path == FIXTURE.parent / "calibration.json"


def test_dry_run_gives_poses_and_duration(capsys):
    assert main(["scan", str(FIXTURE), "--dry-run", "--json"]) == 0
    printed = capsys.readouterr()
    plan = json.loads(printed.out)
    assert np.array(plan["angles_deg"]) == pytest.approx(np.array([[10, 0], [100, 0], [100, 90]]))
    view_s = 0.5 + 1 + 15 * (0.1 + 131072 / 3e6 + 0.001)
    assert plan["duration_s"] == pytest.approx(90 / 10 + 90 / 6 + 3 * view_s)
    assert "does not exist yet" in printed.err
    assert not list(Path().iterdir())


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_every_example_is_valid(path):
    assert load_rig(path).source["type"] in TYPES["source"]


def test_dry_run_plans_an_example_within_its_limits_and_loads_no_driver():
    rig = changed(
        ROOT / "examples" / "rigs" / "usrp.toml",
        positioner={"azimuth_limits_deg": [-90, 200]},
        scan={"orientations": 4},
    )
    code = "import sys; from rulact.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    words = [sys.executable, "-c", code, "scan", rig, "--dry-run"]
    *lines, modules = subprocess.check_output(words, text=True).splitlines()
    assert not {"gnuradio", "adi", "iio", "zmq"} & set(modules.split())
    azimuths = [float(line.split()[1]) for line in lines if line.split()[0].isdecimal()]
    assert len(azimuths) == 4 and min(azimuths) >= -90 and max(azimuths) <= 200
    assert any(line.startswith("duration: about") for line in lines)


def test_any_misspelt_key_names_the_right_one():
    rng = random.Random(0)
    for path in [FIXTURE, *EXAMPLES]:
        for section, keys in tomllib.loads(path.read_text()).items():
            for key in keys if isinstance(keys, dict) else ():
                at = rng.randrange(len(key))
                slip = key[:at] + key[at] + key[at:]
                rig = changed(path, **{section: {key: None, slip: keys[key]}})
                with pytest.raises(
                    InputError, match=rf"\[{section}\] .*{slip}; did you mean {key}\?"
                ):
                    load_rig(rig)


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"positoner": {"a": 1}}, "did you mean [positioner]?"),
        ({"array": {"carrier_hz": 1e9}}, "it belongs in [signal]"),
        ({"source": {"address": "x"}}, 'it belongs in [source] of type "zeromq"'),
        ({"source": {"type": "hackrf"}}, "[source] type must be one of zeromq"),
        ({"positioner": None}, "[positioner] needs the key type, one of rotctld"),
        ({"array": {"elements": "8"}}, "[array] elements must be a whole number"),
        ({"array": {"elements": True}}, "[array] elements must be a whole number"),
        ({"array": {"elements": 4}}, "must be 8 for a Phaser"),
        ({"array": {"spacing": 0.5}}, "needs one of spacing"),
        ({"array": {"spacing_m": 14}}, "[array] spacing_m = 14 is in metres"),
        ({"signal": {"center_hz": 5e5}}, "[signal] center_hz chooses a channel only with"),
        ({"signal": {"center_hz": 10.5e9, "bandwidth_hz": 1e5}}, "offset from the tuned"),
        ({"signal": {"bandwidth_hz": 1e5}}, "leaves out the pilot at 500000 Hz"),
        ({"scan": {"axes": 3}}, "[scan] orientations and axes are one setting"),
        ({"array": {"receiver": "digital"}}, "takes no [beamformer]"),
        ({"beamformer": None}, "needs a [beamformer]"),
        ({"signal": {"carrier_hz": None}}, "[signal] needs carrier_hz"),
        ({"signal": {"carrier_hz": 2450, "pilot_hz": 10}}, "carrier_hz is in Hz"),
        ({"signal": {"pilot_hz": 2e6}}, "pilot_hz must be between"),
        ({"signal": {"phase_reference": "antenna"}}, "a pluto has 2 channels"),
        ({"source": {"uri": ""}}, "[source] uri must name one device"),
        ({"source": {"type": "usrp", "sample_rate_hz": 3e6, "device": ""}}, "must name one device"),
        ({"source": {"type": "soapy", "sample_rate_hz": 3e6, "device": "driver="}}, "one device"),
        ({"positioner": {"host": "pi:4533"}}, "with no port"),
        ({"positioner": {"mounting": "sideways"}}, "[positioner] mounting"),
        ({"positioner": {"type": "python", "driver": "os.system('x')"}}, 'must be "module:name"'),
        ({"positioner": {"type": "python", "driver": "absent:Table"}}, "put absent.py beside"),
        ({"scan": {"orientations": 2}}, "[scan] orientations must be between 3"),
        ({"scan": {"orientations": "gone.json"}}, "gone.json: no such file"),
    ],
)
def test_mistakes_name_file_place_and_cure(changes, words, capsys):
    assert main(["scan", str(changed(**changes)), "--dry-run"]) == 2
    message = capsys.readouterr().err
    assert words in message and "rig.toml: " in message and message.count("\n") == 1


@pytest.mark.parametrize(
    "array, carrier_hz, words",
    [
        ({"spacing": 0.024}, 5.8e9, "write spacing_m = 0.024"),
        ({"spacing": 0.16}, 868e6, "write spacing_m = 0.16"),
        ({"spacing_m": 0.47}, 2.4e9, "makes 3.76 wavelengths"),
        ({"spacing_m": 0.06}, 2.4e6, "at 2.4 MHz"),
        ({"spacing": 0.16}, 5.8e9, None),
        ({"spacing": 0.47}, 868e6, None),
        ({"spacing_m": 0.06}, 2.4e9, None),
    ],
)
def test_a_spacing_in_the_wrong_unit_is_questioned(array, carrier_hz, words, recwarn):
    load_rig(changed(array={"spacing_m": None} | array, signal={"carrier_hz": carrier_hz}))
    assert [words in str(warning.message) for warning in recwarn] == [True] * bool(words)


def test_listed_compass_angles_follow_the_rigs_mounting():
    Path("poses.csv").write_text("positioner_azimuth_deg,positioner_elevation_deg\n10,0\n100,90\n")
    rig = load_rig(changed(positioner={"mounting": "upright"}, scan={"orientations": "poses.csv"}))
    assert rig.listed_axes() == pytest.approx(np.array([[0, 0, 1], [0, 1, 0]]))


def test_new_keys_reach_the_driver_and_the_blocks():
    head = {"tilt_deg": 35.3, "offset_m": [0, 0.1, 0], "polarization": "upright"}
    rig = load_rig(changed(positioner=head, signal={"center_hz": 5e5, "bandwidth_hz": 1e5}))
    mount = rig.make_positioner().mount
    assert (mount.tilt_deg, tuple(mount.offset_m)) == (35.3, (0, 0.1, 0))
    assert rig.band_settings == {"center_hz": 5e5, "bandwidth_hz": 1e5}


@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
def test_no_value_of_any_key_gives_a_traceback():
    odd = [-1, 0, 1e300, "", "x", [], [[1]], ["a", "b"], [{"a": 1}], {"a": 1}, True]
    for path in (FIXTURE, ROOT / "examples" / "rigs" / "usrp.toml"):
        document = tomllib.loads(path.read_text())
        for section in SECTIONS.keys() & document.keys():
            more = TYPES[section][document[section]["type"]] if section in TYPES else {}
            for key in SECTIONS[section] | more:
                for value in odd:
                    try:
                        load_rig(changed(path, **{section: {key: value}}))
                    except InputError as error:
                        assert str(error).startswith("rig.toml: ")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_windows_saves_it(encoding):
    Path("rig.toml").write_bytes(FIXTURE.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_rig("rig.toml").plan_settings == load_rig(FIXTURE).plan_settings


def test_as_pasted_from_a_web_page():
    text = FIXTURE.read_text().replace("calibration.json", "a b.json").replace(" ", "\xa0")
    Path("rig.toml").write_text(text)
    rig = load_rig("rig.toml")
    assert rig.plan_settings == load_rig(FIXTURE).plan_settings
    assert rig.calibration_path.name == "a\xa0b.json"


@pytest.mark.parametrize(
    "text, words",
    [
        ("format_version = 2", "install a newer"),
        ("[array]\nreceiver = digital", "line 2.*'receiver = digital'. Text goes in"),
        ("[array]\nspacing = 0,47\n", "'spacing = 0,47'.*decimal point"),
    ],
)
def test_unreadable_files(text, words):
    Path("rig.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_rig("rig.toml")


ITINERARY = {"axes": np.eye(3).tolist(), "angles_deg": None}
CALIBRATION = Calibration(np.ones(8)).to_fields()
BEGUN = {"itinerary": ITINERARY, "settings": {"receiver": "analog-power"}}


@pytest.mark.parametrize(
    "options, metadata, words",
    [
        ([], {}, "scan.npz already exists: give another --out, or --resume"),
        (["--resume"], {}, "holds no itinerary"),
        (["--resume"], BEGUN | {"carrier_hz": 9e9}, "has carrier_hz 9000000000.0 and rig.toml"),
        (["--resume"], BEGUN | {"calibration": CALIBRATION}, "give --calibration"),
        (["--out", "scan.csv"], {}, "ends with .npz"),
        (["--out", "rig.toml/scan.npz"], {}, "cannot write"),
        (["--overwrite", "--draw", "rig.toml"], {}, "--draw names a folder"),
    ],
)
def test_what_would_lose_or_spoil_a_scan_is_refused_first(options, metadata, words, capsys):
    rig = changed(array={"calibration": None, "spacing_m": None, "spacing": 0.47})
    save_scan(Scan([[1, 0, 0]], samples=np.ones((1, 8)), metadata=metadata), "scan.npz")
    before = Path("scan.npz").read_bytes()
    assert main(["scan", str(rig), *options]) == 2
    assert words in capsys.readouterr().err
    assert Path("scan.npz").read_bytes() == before
