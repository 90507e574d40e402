"""The recording on disk: valid SigMF, whatever happens to the writer or to the files later."""

import copy
import io
import json
import shutil
import subprocess
import sys
import tarfile
import tracemalloc
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from rulact.core.errors import InputError, RigError
from rulact.core.model.calibration import Calibration
from rulact.files.sigmf import json_stream
from rulact.files.sigmf.reader import SigmfReader
from rulact.files.sigmf.recording import Recorder, Recording
from rulact.files.sigmf.replay import replay_scans
from support.recordings import EXPECTED, LENGTH, dwells, edit_meta, write_recording

TESTS = Path(__file__).parents[1]


@pytest.fixture
def meta(tmp_path):
    return write_recording(tmp_path / "iq")


def data_of(meta):
    return meta.with_suffix(".sigmf-data")


def scans_of(path):
    return list(replay_scans(Recording(path)))


def assert_replays(path, tolerance=1e-6):
    (scan,) = scans_of(path)
    np.testing.assert_allclose(scan.samples, EXPECTED, atol=tolerance)


@pytest.mark.filterwarnings("error")
def test_the_sigmf_package_validates_and_reads_it(meta):
    theirs = sigmf.fromfile(meta)
    theirs.validate()
    captures = theirs.get_captures()
    assert {capture["core:frequency"] for capture in captures} == {2.4e9 - 2000}
    assert [(c["core:sample_start"], c["core:global_index"]) for c in captures] == [
        (number * LENGTH, dwell.start) for number, (dwell, _) in enumerate(dwells())
    ]
    for note, (dwell, samples) in zip(theirs.get_annotations(), dwells(), strict=True):
        assert note["core:label"].endswith(f"{dwell.setup.orientation} beam {dwell.beam}")
        read = theirs.read_samples(note["core:sample_start"], note["core:sample_count"])
        np.testing.assert_array_equal(read, samples[:, 0])


def record(path, change, tuned_hz=0.0, **combining):
    """With `change` made to every setup."""
    recorder = Recorder(path, tuned_hz=tuned_hz)
    recorder.describe_combiner({"pilot_hz": 2000.0} | combining)
    for dwell, samples in dwells():
        recorder.add(replace(dwell, setup=replace(dwell.setup, **change)), samples)
    recorder.close()
    return recorder.path


@pytest.mark.parametrize(
    "change, tuned_hz, signal, center_hz",
    [
        ({}, 0, "any", 2.4e9),
        ({}, 2.4e9 + 3000, "any", 2.4e9 + 3000),
        ({}, 1.1e9, "pilot", 2.4e9 - 2000),  # through a converter
        ({"center_hz": 2.4e9}, 0, "pilot", 2.4e9),  # the carrier was taken from the radio's tag
        ({"carrier_hz": 0}, 0, "pilot", None),
    ],
)
def test_the_frequency_is_the_streams_centre(tmp_path, change, tuned_hz, signal, center_hz):
    theirs = sigmf.fromfile(record(tmp_path / "iq", change, tuned_hz, signal=signal))
    assert theirs.get_captures()[0].get("core:frequency") == center_hz


@pytest.mark.parametrize("boresight", [None, [0.48, -0.6, 0.64]])
def test_the_spatial_fields_put_each_antenna_where_it_was(tmp_path, boresight):
    center = [0.3, -1.0, 2.0]
    fields = json.loads(
        record(tmp_path / "iq", {"center": center, "boresight": boresight}).read_text()
    )
    assert fields["global"]["spatial:num_elements"] == 1
    for capture, (dwell, _) in zip(fields["captures"], dwells(), strict=True):
        bearing, (element,) = (
            capture["spatial:aperture_bearing"],
            capture["spatial:element_geometry"],
        )
        angles = -bearing["azimuth"], -bearing["elevation"], capture["spatial:aperture_rotation"]
        turn = Rotation.from_euler("ZYX", angles, degrees=True)
        place = center + 0.47 * (dwell.beam - 1.5) * np.array(dwell.setup.axis)
        assert turn.apply(element["point"]) == pytest.approx(place * 0.1249135, abs=1e-5)
        assert boresight is None or turn.apply([1, 0, 0]) == pytest.approx(boresight, abs=1e-5)


@pytest.mark.parametrize("version", [1, 2])
def test_each_format_still_opens(version):
    (scan,) = scans_of(TESTS / "fixtures" / f"recording_v{version}.sigmf-meta")
    np.testing.assert_allclose(scan.samples, EXPECTED, atol=1e-6)
    assert (scan.polarizations is not None) == (version == 2)


def test_geometry_and_coupling_survive_and_only_they_need_format_2(tmp_path):
    def replayed(name, change, **combining):
        path = record(tmp_path / name, change, **combining)
        return Recording(path).file.fields["rulact:format_version"], *scans_of(path)

    version, scan = replayed("offset", {"center": [0, 1, 2]}, calibration=Calibration([1j] * 4))
    assert version == 1 and scan.centers.tolist() == [[0, 1, 2]] * 3
    version, scan = replayed("polarised", {"polarization": [0.6, 0, 0.8]})
    assert version == 2 and scan.polarizations == pytest.approx(np.tile([0.6, 0, 0.8], (3, 1)))
    coupling = np.eye(4) + 0.2j * np.eye(4, k=1)
    coupled = Calibration(np.ones(4), coupling=coupling)
    version, scan = replayed("coupled", {}, calibration=coupled)
    assert version == 2 and scan.samples @ coupling.T == pytest.approx(EXPECTED, abs=1e-5)


@pytest.mark.parametrize("name", ["iq", "iq.sigmf-data", "iq.sigmf-meta", "."])
def test_any_name_of_the_recording_opens_it(meta, name):
    assert_replays(meta.parent / name)


@pytest.mark.parametrize(
    ("datatype", "kind"),
    [
        *[("cf32_be", ">f4"), ("cf64_le", "<f8"), ("cf64_be", ">f8"), ("ci32_le", "<i4")],
        *[("ci16_le", "<i2"), ("ci16_be", ">i2"), ("cu16_le", "<u2"), ("cu32_be", ">u4")],
        *[("ci8", "i1"), ("cu8", "u1")],
    ],
)
def test_other_datatypes_replay(meta, datatype, kind):
    parts, kind = np.fromfile(data_of(meta), "<f4").astype(float), np.dtype(kind)
    half = 2.0 ** (8 * kind.itemsize - 1)
    if kind.kind != "f":
        parts = np.round((parts + (kind.kind == "u")) * half)
    parts.astype(kind).tofile(data_of(meta))
    edit_meta(meta, lambda fields: fields["global"].update({"core:datatype": datatype}))
    assert_replays(meta, 1e-6 + 1 / half)


@pytest.mark.parametrize("ending", [".sigmf", ".sigmf.gz", ".sigmf.xz", ".sigmf.zip"])
def test_archives_of_the_sigmf_package_replay(meta, tmp_path, ending):
    archive = tmp_path / "away" / f"packed{ending}"
    archive.parent.mkdir()
    sigmf.fromfile(meta).tofile(archive)
    assert_replays(archive)
    assert_replays(archive.parent / "packed")
    archive.write_bytes(archive.read_bytes()[:700])
    with pytest.raises(InputError, match="packed.*(archive)"):
        scans_of(archive)


def test_a_tar_from_a_mac_replays_and_one_of_two_recordings_is_refused(meta, tmp_path):
    def pack(name):
        with tarfile.open(tmp_path / "iq.tgz", "w:gz") as tar:
            tar.add(meta, name)
            tar.add(data_of(meta), "iq/iq.sigmf-data")
            tar.add(meta, "iq/iq.sigmf-meta")
        return tmp_path / "iq.tgz"

    assert_replays(pack("iq/._iq.sigmf-meta"))
    with pytest.raises(InputError, match="holds 2 .sigmf-meta files: unpack"):
        scans_of(pack("other.sigmf-meta"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_metadata_that_an_editor_saved_again_replays(meta, encoding):
    fields = json.loads(meta.read_text(), parse_int=float)
    fields["global"]["core:author"] = "Zoë"
    fields["annotations"].insert(2, {"core:sample_start": 20, "core:comment": "a door ]} opened"})
    text = json.dumps(fields, sort_keys=True, indent="\t", ensure_ascii=False)
    meta.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert_replays(meta)


def test_a_dataset_with_headers_an_offset_and_a_trailer_replays(meta):
    data = data_of(meta).read_bytes()
    data_of(meta).unlink()
    cut = 8 * 5 * LENGTH
    meta.with_name("iq.bin").write_bytes(b"head" + data[:cut] + b"again" + data[cut:] + b"end")

    def wrap(fields):
        fields["global"] |= {"core:dataset": "iq.bin", "core:trailing_bytes": 3, "core:offset": 9}
        fields["captures"] = [
            {"core:sample_start": 9, "core:header_bytes": 4},
            {"core:sample_start": 9 + 5 * LENGTH, "core:header_bytes": 5},
        ]
        for note in fields["annotations"]:
            note["core:sample_start"] += 9

    edit_meta(meta, wrap)
    assert_replays(meta)


@pytest.mark.parametrize("padding", [b"", b" " * 50, b"\0" * 50])
def test_metadata_cut_anywhere_gives_every_orientation_before_the_cut(meta, padding):
    text = meta.read_bytes()
    for length in range(text.index(b'"captures"'), len(text) - 2, 53):
        meta.write_bytes(text[:length] + padding)
        finished = sum(b'beam 3"' in x and b"}" in x for x in text[:length].splitlines())
        recording = Recording(meta)
        assert sum(scan.orientations for scan in replay_scans(recording)) == finished
        assert recording.cut_off


def test_samples_cut_short_give_the_orientations_before_the_cut(meta):
    data_of(meta).write_bytes(data_of(meta).read_bytes()[:-3])
    recording = Recording(meta)
    (scan,) = replay_scans(recording)
    np.testing.assert_allclose(scan.samples, EXPECTED[:2], atol=1e-6)
    assert recording.cut_off


def record_in_a_process(path, body):
    script = (
        f"import os, resource, sys; sys.path.insert(0, {str(TESTS)!r})\n"
        "from support.recordings import *\n"
        f"recorder = Recorder({str(path)!r}); recorder.describe_combiner({{'pilot_hz': 2000}})\n"
    )
    return subprocess.run([sys.executable, "-c", script + body], capture_output=True, text=True)


def test_a_killed_recorder_leaves_valid_sigmf_with_every_finished_orientation(tmp_path):
    body = "for item in list(dwells())[:10]: recorder.add(*item)\nos.kill(os.getpid(), 9)"
    assert record_in_a_process(tmp_path / "iq", body).returncode == -9
    sigmf.fromfile(tmp_path / "iq").validate()
    np.testing.assert_allclose(scans_of(tmp_path / "iq")[0].samples, EXPECTED[:2], atol=1e-6)


def test_metadata_that_runs_out_of_room_stays_valid(tmp_path):
    most = write_recording(tmp_path / "whole").stat().st_size - 100
    body = (
        f"resource.setrlimit(resource.RLIMIT_FSIZE, ({most}, {most}))\n"
        "for item in dwells(): recorder.add(*item)"
    )
    assert "RigError: cannot record to" in record_in_a_process(tmp_path / "iq", body).stderr
    theirs = sigmf.fromfile(tmp_path / "iq")
    theirs.validate()
    assert theirs.sample_count == 8 * LENGTH
    np.testing.assert_allclose(scans_of(tmp_path / "iq")[0].samples, EXPECTED[:2], atol=1e-6)


def test_a_full_disk_is_named(tmp_path):
    (tmp_path / "iq.sigmf-data").symlink_to("/dev/full")
    recorder = Recorder(tmp_path / "iq", overwrite=True)
    with pytest.raises(RigError, match="iq.sigmf-data: No space left on device.*free some space"):
        recorder.add(*next(dwells()))
    recorder.close()


def test_a_recording_is_replaced_only_when_asked_and_only_by_a_dwell(meta):
    with pytest.raises(InputError, match="already exists"):
        Recorder(data_of(meta))
    Recorder(meta, overwrite=True).close()
    assert_replays(meta)
    with pytest.raises(InputError, match="is a folder"):
        Recorder(meta.parent)
    with pytest.raises(InputError, match="not a folder that can be written"):
        Recorder(meta / "iq")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rulact:format_version": 3}, "format 3.*update gr-rulact"),
        ({"core:datatype": "rf32_le"}, "samples are real"),
        ({"core:datatype": "complex"}, "SigMF does not define"),
        ({"core:num_channels": 2}, "sweep has 1 channels, and the file has 2"),
        ({"core:sample_rate": 4000}, "resampled"),
        ({"core:metadata_only": True}, "no samples"),
        ({"rulact:combiner": {"signal": "loud"}}, "signal must be one of"),
    ],
)
def test_refusals_name_the_file_and_the_reason(meta, change, reason):
    edit_meta(meta, lambda fields: fields["global"].update(change))
    with pytest.raises(InputError, match=f"iq.sigmf-meta: .*{reason}"):
        scans_of(meta)


def test_a_missing_half_is_named(meta):
    alone = shutil.move(data_of(meta), meta.with_name("other.sigmf-data"))
    with pytest.raises(InputError, match="samples are missing: put iq.sigmf-data"):
        scans_of(meta)
    with pytest.raises(InputError, match="metadata is missing: put other.sigmf-meta"):
        scans_of(alone)


def test_broken_json_is_not_taken_for_a_cut(meta):
    meta.write_text(meta.read_text().replace('"rulact:beam": 2', '"rulact:beam" 2', 1))
    line = 1 + meta.read_text().split('"rulact:beam" 2')[0].count("\n")
    with pytest.raises(InputError, match=f"line {line} is not valid JSON"):
        scans_of(meta)


def test_no_wrong_value_in_the_metadata_gives_a_traceback(meta):
    original = json.loads(meta.read_text())
    original["annotations"] = original["annotations"][:4]
    parts = (
        lambda fields: fields["global"],
        lambda fields: fields["annotations"][0],
        lambda fields: fields["annotations"][0]["rulact:setup"],
    )
    refused = 0
    for part in parts:
        for key in part(original):
            for value in (None, "x", -1, 2, 1e30, [], [1], {"a": 1}):
                fields = copy.deepcopy(original)
                part(fields)[key] = value
                meta.write_text(json.dumps(fields))
                refused += 1
                with suppress(InputError):
                    scans_of(meta)
                    refused -= 1
    assert refused > 200


def test_memory_does_not_grow_with_the_recording(tmp_path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda descriptor: None)
    monkeypatch.setattr(json_stream, "CHUNK", 4096)

    def peak_bytes(scans):
        meta = write_recording(tmp_path / f"iq{scans}", scans)
        edit_meta(meta, lambda fields: None, sort_keys=True)  # annotations before global
        tracemalloc.start()
        try:
            assert sum(1 for _ in replay_scans(Recording(meta))) == scans
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(60) < peak_bytes(6) + 150_000  # the annotations alone would take 700,000


TEXTS = st.text('a é"\\\n,:[]{}😀')
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | TEXTS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXTS, inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.dictionaries(TEXTS, VALUES, max_size=4), st.integers(1, 9), st.booleans())
def test_streamed_json_is_what_json_gives_in_any_pieces(value, chunk, pretty):
    file = io.BytesIO(json.dumps(value, indent=1 if pretty else None).encode())
    expected = [(k, item) for k, v in value.items() for item in (v if type(v) is list else [v])]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_stream, "CHUNK", chunk)
        assert list(json_stream.members(file)) == expected


@pytest.mark.filterwarnings("ignore")
def test_others_recordings_open_and_are_refused_only_for_having_no_array(outside_data):
    files = sorted((outside_data / "sigmf").glob("*.sigmf-meta"))
    assert len(files) >= 4
    for file in files:
        theirs, ours = sigmf.fromfile(file, skip_checksum=True), SigmfReader(file)
        with ours.samples() as read:
            samples = read(0, theirs.sample_count)
        np.testing.assert_array_equal(samples.squeeze(), theirs.read_samples())
        assert list(ours.annotations()) == theirs.get_annotations()
        with pytest.raises(InputError, match="but not an array recording"):
            Recording(file)
