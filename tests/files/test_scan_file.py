import io
import pickle
import struct
import tracemalloc
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from rulact import InputError, RulactWarning, Scan, load_scan, save_scan, synthesize
from rulact.files import archive

FIXTURES = Path(__file__).parents[1] / "fixtures"
SAMPLES = np.arange(12).reshape(3, 4) * (1 + 2j)
PLAIN = {"axes": np.eye(3), "spacing": 0.47, "samples": SAMPLES}


def write(path, values, **options):
    if path.suffix == ".mat":
        savemat(path, values, **options)
    else:
        np.savez(path, **values)
    return path


@pytest.fixture(params=["npz", "mat"])
def path(request, tmp_path):
    return tmp_path / f"scan.{request.param}"


def assert_same(a, b):
    for field in fields(Scan):
        one, other = getattr(a, field.name), getattr(b, field.name)
        if field.name == "calibration" and one and other:
            one, other = one.to_fields(), other.to_fields()
        np.testing.assert_equal(one, other, field.name)


def test_format_1_samples_open():
    scan = load_scan(FIXTURES / "scan_v1.npz")
    assert (scan.orientations, scan.elements, scan.metadata) == (7, 9, {"carrier_hz": 28e9})
    top = synthesize(scan, "joint").paths[0]
    assert (top.azimuth_deg, top.elevation_deg, top.power_db) == pytest.approx(
        (40, 20, 0), abs=0.05
    )


def test_format_1_sweep_opens_with_every_optional_key():
    scan = load_scan(FIXTURES / "scan_v1_sweep.npz")
    assert scan.power_only and not scan.phase_locked and scan.element_pattern == "patch"
    assert (scan.elements, scan.beam_weights.shape) == (4, (7, 4))
    assert scan.noise_power.tolist() == [0.01, 0.02, 0.03]
    assert scan.centers[2].tolist() == [0, 0, 0.5] and scan.boresights[0].tolist() == [0, 1, 0]


@pytest.mark.parametrize("name", ["scan_v1.npz", "scan_v1_sweep.npz"])
def test_saving_and_matlab_keep_every_field(tmp_path, name):
    scan = load_scan(FIXTURES / name)
    save_scan(scan, tmp_path / "no_ending")
    assert_same(load_scan(tmp_path / "no_ending"), scan)
    with np.load(tmp_path / "no_ending", allow_pickle=False) as saved:
        values = dict(saved)
    assert values["format_version"] == 1 and "azimuth" in str(values["convention"])
    for content, shape in [(values, "row"), ({"scan": values}, "column")]:
        path = write(tmp_path / "a.mat", content, oned_as=shape, do_compression=shape == "row")
        assert_same(load_scan(path), scan)


SWEEP = {"axes": np.eye(3), "elements": 2, "beam_steps": [-2, 0, 2], "beam_powers": np.eye(3)}
CALIBRATION = {"gains_re": [1, 0, 1, 1], "gains_im": [0] * 4, "reversed_order": False}
COVARIANCES = {"covariances": [[[2, 1j], [-1j, 2]]] * 3, "snapshots": 100}
BAND = {"samples": SAMPLES[..., None] * [1, 1j], "frequencies_hz": [5e9, 6e9]}


@pytest.mark.parametrize(
    ("values", "version"),
    [
        (PLAIN | {"carrier_hz": 2.4e9, "calibrated": True}, 1),
        (PLAIN | {"metadata": {"calibration": CALIBRATION}}, 1),
        (SWEEP | COVARIANCES | {"metadata": {"independent_emitters": True}}, 1),
        (SWEEP | COVARIANCES | {"independent_emitters": True}, 2),
        (PLAIN | {"dead_elements": (0,)}, 2),
        (PLAIN | {"missing": SAMPLES == 0}, 2),
        (PLAIN | {"polarizations": np.eye(3)[[1, 2, 0]], "element_pattern": "half-wave"}, 2),
        (PLAIN | {"delay_reference": "absolute"}, 1),
        (PLAIN | BAND | {"delay_reference": "none", "missing": BAND["samples"] == 2 + 4j}, 3),
        (SWEEP | BAND | {"samples": None, "beam_powers": None, "beam_sums": np.ones((3, 3, 2))}, 3),
    ],
)
def test_the_version_is_the_oldest_that_is_read_rightly(path, values, version):
    save_scan(Scan(**values), path)
    assert (np.load if path.suffix == ".npz" else loadmat)(path)["format_version"] == version
    assert_same(load_scan(path), Scan(**values))


def test_format_2_opens():
    scan = load_scan(FIXTURES / "scan_v2.npz")
    assert (scan.carrier_hz, scan.dead_elements, scan.calibrated) == (5.8e9, (3,), True)
    assert scan.element_pattern == "half-wave" and scan.polarizations[0].tolist() == [0, 1, 0]
    assert np.argwhere(scan.missing).tolist() == [[0, 0]] and scan.samples[1, 1] == 5 + 10j


def test_format_3_opens():
    scan = load_scan(FIXTURES / "scan_v3.npz")
    assert scan.frequencies_hz.tolist() == [5e9, 5.1e9, 5.3e9, 6e9]
    assert (scan.carrier_hz, scan.spacing, scan.delay_reference) == (5.5e9, 0.45, "absolute")
    assert np.argwhere(scan.missing).tolist() == [[0, 0, 1]] and scan.samples[1, 0, 2] == 10 + 20j


def test_a_scan_is_overwritten_only_when_asked(tmp_path):
    path = tmp_path / "a.npz"
    save_scan(Scan(**PLAIN), path)
    other = Scan(**PLAIN | {"spacing": 0.3})
    with pytest.raises(InputError, match="already exists"):
        save_scan(other, path)
    assert load_scan(path).spacing == 0.47
    save_scan(other, path, overwrite=True)
    assert load_scan(path).spacing == 0.3


def test_odd_metadata_does_not_cost_the_scan(tmp_path):
    metadata = {"snr": np.inf, "gain": np.float32(2), 3: np.arange(2), "file": Path("é")}
    save_scan(Scan(**PLAIN, metadata=metadata), tmp_path / "a.npz")
    expected = {"snr": None, "gain": 2, "3": [0, 1], "file": "é"}
    assert load_scan(tmp_path / "a.npz").metadata == expected


def test_hand_made_files_open(path):
    values = {
        "axes": 5 * np.eye(3, dtype=np.uint8),
        "spacing": np.float32([[0.47]]),
        "samples": np.asfortranarray(SAMPLES.astype(">c8")),
        "elements": [[4.0]],
        "phase_locked": "False",
        "noise_power": [[1, 2, 3]],
        "centers": [],
        "metadata": b'{"site": "lab"}',
        "anything": np.array([{"a": 1}, 2], object),
    }
    expected = Scan(**PLAIN, phase_locked=False, noise_power=[1, 2, 3], metadata={"site": "lab"})
    assert_same(load_scan(write(path, values)), expected)


def test_notes_and_structs_are_metadata(tmp_path):
    for given, kept in [("Monday", {"note": "Monday"}), ({"carrier_hz": 5.0}, {"carrier_hz": 5})]:
        assert load_scan(write(tmp_path / "a.mat", PLAIN | {"metadata": given})).metadata == kept


def test_matlab_objects_are_skipped_unless_they_are_keys(tmp_path):
    def with_object(name):
        body = struct.pack("<6I8s", 6, 8, 17, 0, 1, 8, name) + struct.pack("<2H4s", 1, 4, b"MCOS")
        path = write(tmp_path / "a.mat", PLAIN)
        data = path.read_bytes()
        path.write_bytes(data[:128] + struct.pack("<2I", 14, len(body)) + body + data[128:])
        return path

    assert load_scan(with_object(b"filename")).elements == 4
    with pytest.raises(InputError, match="metadata is a MATLAB object.*char"):
        load_scan(with_object(b"metadata"))


def test_likely_slips_get_a_warning(path):
    with pytest.warns(RulactWarning, match="'centres' is ignored.*centers"):
        load_scan(write(path, PLAIN | {"centres": np.eye(3)}))
    sweep = {"elements": 4, "beam_steps": [-135, -45, 45, 135], "beam_sums": SAMPLES}
    with pytest.warns(RulactWarning, match="degrees"):
        load_scan(write(path, {"axes": np.eye(3), "spacing": 0.4} | sweep))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 4, "axes": None}, "version 4 is newer.*upgrade"),
        ({"axes": None}, "not a scan.*has spacing, samples"),
        ({"spacing": None}, "spacing is not in the file"),
        ({"spacing": [0.4, 0.5]}, "spacing must be a single value"),
        ({"samples": SAMPLES.T}, "samples is 4 x 3.*transpose"),
        ({"axes": np.ones((3, 7))}, "axes is 3 x 7.*transpose"),
        ({"samples": SAMPLES * np.nan}, "NaN"),
        ({"samples": SAMPLES * 1e200}, "values above"),
        ({"samples": "none"}, "array of numbers"),
        ({"samples": np.ones((3, 4097))}, "4096"),
        ({"phase_locked": "maybe"}, "phase_locked must be true or false"),
    ],
)
def test_bad_keys_are_named(path, change, message):
    values = {key: value for key, value in (PLAIN | change).items() if value is not None}
    with pytest.raises(InputError, match=f"{path.name}: .*{message}"):
        load_scan(write(path, values))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"MATLAB 7.3 MAT-file, Platform: GLNXA64".ljust(512) + b"\x89HDF", "v7.3.*'-v7'"),
        (b"# Created by Octave 8.4.0", "Octave.*'-v7'"),
        (pickle.dumps(PLAIN), "pickled"),
        (b"\x93NUMPY\x01\x00", "numpy.savez"),
        (b"", "truncated"),
    ],
    ids=range(5),
)
def test_other_kinds_of_file_are_named(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        load_scan(path)


def test_a_pickled_key_is_refused(tmp_path):
    with pytest.raises(InputError, match="metadata is a pickled.*json.dumps"):
        load_scan(write(tmp_path / "a.npz", PLAIN | {"metadata": {"a": 1}}))


def test_a_file_cut_anywhere_is_called_truncated(path):
    whole = write(path, PLAIN).read_bytes()
    for length in range(1, len(whole), 14):  # odd, so never between two MATLAB variables
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="truncated"):
            load_scan(path)


@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
def test_a_damaged_byte_never_changes_the_samples(tmp_path):
    path = tmp_path / "a.npz"
    np.savez_compressed(path, **PLAIN)
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    for _ in range(300):
        damaged = bytearray(whole)
        damaged[rng.integers(len(whole))] ^= 1 << int(rng.integers(8))
        path.write_bytes(damaged)
        try:
            np.testing.assert_array_equal(load_scan(path).samples, SAMPLES)
        except InputError as error:
            assert "a.npz" in str(error)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("nested", [False, True])
def test_a_damaged_matlab_file_never_crashes_the_reader(tmp_path, nested):
    path = write(tmp_path / "a.mat", {"scan": PLAIN} if nested else PLAIN)
    whole, refused = path.read_bytes(), 0
    for index in range(128, len(whole)):
        path.write_bytes(whole[:index] + bytes([whole[index] ^ 0x48]) + whole[index + 1 :])
        try:
            load_scan(path)
        except InputError:
            refused += 1
    assert refused > 50


@pytest.mark.parametrize(
    ("shape", "message"), [((7, 10**9), "limit is 256 orientations"), ((256, 4096), "truncated")]
)
def test_a_claimed_size_is_not_allocated(tmp_path, shape, message):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": shape}
    )
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as file:
        file.writestr("samples.npy", header.getvalue())
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load_scan(tmp_path / "a.npz")
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


def test_only_our_keys_count_towards_the_unpacked_limit(path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 10_000)
    large = np.zeros((3, 1000))
    assert load_scan(write(path, PLAIN | {"raw": large}, do_compression=True)).elements == 4
    with pytest.raises(InputError, match="unpacks to"):
        load_scan(write(path, PLAIN | {"samples": large}, do_compression=True))
