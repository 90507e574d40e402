"""Arrays as people save them from NumPy and MATLAB."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

from rulact import InputError, RulactWarning, Scan, load_scan, save_scan, synthesize
from rulact.core.array import codebook
from rulact.core.array.mounting import Mounting
from rulact.files.scan.matlab_hdf5 import read_mat_hdf5
from support import tables
from support.tables import AXES, CARRIER_HZ, SAMPLES, SPACING, assert_right

PLAIN = {"axes": AXES, "spacing": SPACING, "samples": SAMPLES}
SPACING_MM = SPACING * tables.WAVELENGTH_MM


def put(group, name, value):
    """As MATLAB lays a variable out in HDF5."""
    if isinstance(value, dict):
        item, kind = group.create_group(name), "struct"
        for key, part in value.items():
            put(item, key, part)
    else:
        text = isinstance(value, str)
        array = np.frombuffer(value.encode("utf-16-le"), "<u2") if text else np.asarray(value)
        kind = "char" if text else "logical" if array.dtype == bool else "double"
        array = np.atleast_2d(array).T.copy()
        if array.dtype.kind == "c":
            array = array.view([("real", "f8"), ("imag", "f8")])
        array = array.astype("u1") if kind == "logical" else array
        item = group.create_dataset(name, data=array if array.size else [0, 0], compression="gzip")
        if not array.size:
            item.attrs["MATLAB_empty"] = np.uint8(1)
    item.attrs["MATLAB_class"] = np.bytes_(kind)


def save_v73(path, values):
    with h5py.File(path, "w", userblock_size=512) as root:
        for name, value in values.items():
            put(root, name, value)
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.fixture(params=["npz", "v7", "v7.3"])
def read(request, tmp_path):
    def saved(change, **options):
        values = {key: value for key, value in (PLAIN | change).items() if value is not None}
        path = tmp_path / ("a.npz" if request.param == "npz" else "a.mat")
        if request.param == "npz":
            np.savez(path, **values)
        else:
            (scipy.io.savemat if request.param == "v7" else save_v73)(path, values)
        return tables.read(path, **{"spacing": None} | options)

    return saved


@pytest.mark.parametrize(
    "change",
    [
        {"carrier_hz": CARRIER_HZ, "element_pattern": "isotropic", "centers": [], "operator": "me"},
        {"spacing": None, "spacing_m": SPACING_MM / 1e3, "carrier_hz": CARRIER_HZ},
        {"spacing": None, "spacing_mm": SPACING_MM, "freq_GHz": 5.8, "phase_locked": True},
    ],
)
def test_a_unit_in_a_key_is_honoured(read, change):
    scan, said = read(change)
    assert_right(scan)
    assert scan.carrier_hz == CARRIER_HZ and not said


def test_a_sweep_gives_the_carriers_samples(read):
    sweep = {"samples": np.stack([0 * SAMPLES, SAMPLES], -1), "freq": [5e9, CARRIER_HZ]}
    scan, said = read(sweep, carrier_hz=CARRIER_HZ)
    assert_right(scan)
    assert "spacing is in wavelengths of no stated frequency, and is taken at 5.8 GHz" in said
    assert_right(read(sweep | {"carrier_hz": 5}, carrier_hz=CARRIER_HZ)[0])  # 5 Hz is replaced
    with pytest.raises(InputError, match="holds 5 GHz, 5.8 GHz, and none is near"):
        read(sweep, carrier_hz=5.4e9)


@pytest.mark.parametrize("carrier", [{"carrier_hz": 5e9}, {"carrier_ghz": 5}])
@pytest.mark.parametrize(
    "options, used_hz, spacing",
    [
        ({"carrier_hz": 5e9}, 5e9, 0.4),
        ({"carrier_hz": 6e9}, 6e9, 0.48),
        ({"carrier_hz": 5e9, "spacing": 0.3}, 5e9, 0.3),
        ({"carrier_hz": 6.003e9, "spacing": 0.3}, 6e9, 0.3),
    ],
)
def test_a_sweeps_lengths_follow_the_frequency_read(read, carrier, options, used_hz, spacing):
    sweep = {"samples": SAMPLES[..., None] * [5, 6], "frequencies_hz": [5e9, 6e9]}
    scan, said = read(sweep | carrier | {"spacing": 0.4, "centers": AXES}, **options)
    assert (scan.carrier_hz, scan.spacing, said) == (used_hz, pytest.approx(spacing), "")
    np.testing.assert_allclose(scan.centers, AXES * used_hz / 5e9)
    np.testing.assert_allclose(scan.samples, SAMPLES * used_hz / 1e9)


@pytest.mark.parametrize("bits", [0, 3])
@pytest.mark.parametrize("key", ["beam_sums", "beam_powers"])
def test_conjugate_restores_a_sweep_of_mirrored_samples(read, key, bits):
    steps = codebook.even_steps(15)
    weights = codebook.quantized(codebook.beam_weights(steps, 8), bits)
    measured = {"beam_sums": lambda sums: sums, "beam_powers": lambda sums: abs(sums) ** 2}[key]
    sweep = {"samples": None, "elements": 8, "beam_steps": steps}
    sweep |= {key: measured(SAMPLES.conj() @ weights.T), "beam_weights": weights if bits else None}
    scan, _ = read(sweep, conjugate=True)
    np.testing.assert_allclose(scan.measured, measured(SAMPLES @ scan.weights.T), atol=1e-12)


def test_conjugate_keeps_what_dead_elements_hold(read):
    scan, _ = read({"samples": SAMPLES.conj(), "dead_elements": [2]}, conjugate=True)
    assert_right(scan)


OVER_THE_TOP = Mounting("upright").pose_at([(40 * n, 20 + 25 * n) for n in range(7)])


def test_head_frames_may_be_an_array(read):
    scan, said = read({"axes": OVER_THE_TOP.axis, "head_frames": OVER_THE_TOP.frame})
    np.testing.assert_array_equal(scan.geometry.head_frames, OVER_THE_TOP.frame)
    assert not said
    assert "head_frames is not used" in read({"head_frames": OVER_THE_TOP.frame})[1]


def test_a_mounting_alone_gives_the_head_frames_unless_the_scan_has_them(tmp_path, read):
    scan, _ = read({}, mounting="upright")
    np.testing.assert_allclose(scan.geometry.head_frames[:, 2], AXES, atol=1e-12)
    framed = Scan(OVER_THE_TOP.axis, samples=SAMPLES, head_frames=OVER_THE_TOP.frame)
    save_scan(framed, file := tmp_path / "framed.npz")
    assert "head_frames" not in np.load(file)
    for options in ({"mounting": "upright"}, {"tilt_deg": 20}):
        np.testing.assert_array_equal(load_scan(file, **options).head_frames, framed.head_frames)


def test_a_readers_warning_carries_its_finding(tmp_path):
    np.savez(file := tmp_path / "a.npz", **PLAIN | {"spacing": 0.024})
    with pytest.warns(RulactWarning) as caught:
        load_scan(file)
    finding = caught[0].message.finding
    assert (finding.code, finding.severity) == ("unlikely_spacing", "caveat")
    assert finding.text == str(caught[0].message)


def test_nan_is_a_missing_value_and_the_paths_are_found_without_it(read):
    scan, said = read({"samples": np.where(np.eye(7, 8), np.nan, SAMPLES)})
    assert "7 of 56 values are NaN" in said and np.array_equal(scan.missing, np.eye(7, 8))
    found = [path.direction for path in synthesize(scan, "sparse", 10).paths]
    np.testing.assert_allclose(found, tables.SOURCES, atol=1e-3)


ROUND = tables.vectors([[30, 35], [120, 0], [210, 55]])  # square to each other


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"spacing": 0.024}, "0.024 wavelengths is unlikely, and looks like metres"),
        ({"centres": AXES}, r"if it means centers and is in wavelengths \(centers_m"),
        ({"phase_deg": [1, 2], "frequency": 5.8}, "'phase_deg', 'frequency'"),
        ({"samples": abs(SAMPLES)}, "no imaginary parts"),
        ({"axes": np.column_stack([np.arange(7), tables.ANGLES])}, "a count and two angles"),
        ({"axes": ROUND.T, "samples": SAMPLES[:3]}, "columns look more like axes"),
        ({"axes": AXES[:3].T, "samples": SAMPLES[:3]}, "columns look more like axes"),
        ({"axes": ROUND, "samples": SAMPLES[:3]}, "^$"),
    ],
)
def test_what_is_implausible_or_unused_gives_a_warning(read, change, warning):
    assert re.search(warning, read(change)[1])


def test_v73_structs_hold_scans_and_metadata(tmp_path):
    values = {"scan": PLAIN | {"metadata": {"site": "café", "run": 2.0}}}
    scan, _ = tables.read(save_v73(tmp_path / "a.mat", values))
    assert_right(scan)
    assert scan.metadata == {"site": "café", "run": 2}


def test_a_file_by_matlab_itself_has_its_shape():
    path = Path(scipy.io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if not path.exists():
        pytest.skip("SciPy was installed without its test files")
    with open(path, "rb") as file:
        values, _ = read_mat_hdf5(file, ["testdouble"], lambda *_: None)
    np.testing.assert_allclose(values["testdouble"], [np.pi / 4 * np.arange(9)])


@pytest.mark.parametrize(
    ("key", "options", "message"),
    [
        ("samples", {"shape": (10**9, 7), "chunks": (9, 7)}, "limit is 256 orientations"),
        ("covariances", {"shape": (2**13, 2**13), "chunks": (9, 9)}, "unpacks to 1024 MiB"),
        ("samples", {"shape": (8, 7), "external": "other.bin"}, "stored in another file"),
    ],
)
def test_v73_is_checked_before_it_is_unpacked(tmp_path, key, options, message):
    with h5py.File(save_v73(tmp_path / "a.mat", {"axes": AXES}), "r+") as root:
        root.create_dataset(key, dtype=complex, **options)
    with pytest.raises(InputError, match=message):
        tables.read(tmp_path / "a.mat")
