import json
from pathlib import Path

import numpy as np
import pytest

from rulact.core.errors import InputError
from rulact.core.model.calibration import Calibration
from rulact.files.calibration_file import load_calibration, save_calibration

FIXTURE = Path(__file__).parents[1] / "fixtures" / "calibration_v1.json"
FIXTURE_2 = FIXTURE.with_name("calibration_v2.json")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_however_it_was_saved(tmp_path, encoding):
    (tmp_path / "c.json").write_bytes(FIXTURE.read_text().replace("\n", "\r\n").encode(encoding))
    calibration = load_calibration(tmp_path / "c.json")
    np.testing.assert_allclose(calibration.gains, [1, 0.5j, 0, -2], atol=1e-6)
    assert calibration.reversed_order
    assert calibration.metadata["carrier_hz"] == 868e6


def test_saving_keeps_everything_and_replaces_nothing_unasked(tmp_path):
    gains = np.append(np.random.default_rng(0).standard_normal(12).view(complex), 0)
    save_calibration(Calibration(gains, True, {"note": np.float32(2)}), tmp_path / "c.json")
    with pytest.raises(InputError, match="already exists"):
        save_calibration(Calibration([1, 1]), tmp_path / "c.json")
    again = load_calibration(tmp_path / "c.json")
    np.testing.assert_allclose(again.gains, gains, rtol=1e-14)
    assert (again.reversed_order, again.dead, again.metadata) == (True, [6], {"note": 2})


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('"format_version": 1', '"format_version": 4', "format version 4.*upgrade gr-rulact"),
        ('"elements"', '"gains"', "not a calibration"),
        ('"phase_deg": 90.0', '"phase": 90.0', "element 1: a key must be one of.*not 'phase'"),
        ("-6.0206", "NaN", "element 1: gain_db must be a finite number"),
        ('"reversed_order": true', '"reversed_order": "false"', "true or false"),
        ('"reversed_order"', '"reversed"', "not 'reversed'"),
        ('{"dead": true}', "0", "element 2: write it as"),
        ('{"dead": true},', '{"dead": true}', "not valid JSON.*line 9"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, reason):
    (tmp_path / "c.json").write_text(FIXTURE.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"c.json: .*{reason}"):
        load_calibration(tmp_path / "c.json")


def test_format_2_is_written_only_for_coupling_or_an_offset(tmp_path):
    calibration = load_calibration(FIXTURE_2)
    save_calibration(calibration, tmp_path / "2.json")
    for again in (
        load_calibration(tmp_path / "2.json"),
        Calibration.from_fields(calibration.to_fields()),
    ):
        np.testing.assert_allclose(again.coupling, [[1, 0.1 - 0.25j], [0.2 - 0.25j, 1]])
        assert again.offset.to_fields() == json.loads(FIXTURE_2.read_text())["offset"]
        assert again.metadata["carrier_hz"] == 868e6
    save_calibration(Calibration(calibration.gains), tmp_path / "1.json")
    plain, full = (json.loads((tmp_path / f"{n}.json").read_text()) for n in (1, 2))
    assert (plain["format_version"], full["format_version"]) == (1, 2)
    assert full.keys() - plain.keys() == {"coupling", "offset"}


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("[0.2, 1]", "[0.2]", "write the coupling as"),
        ('[[1, 0.1], [0.2, 1]], "im": [[0, -0.25], [-0.25, 0]]', '[[1]], "im": [[0]]', "2 x 2"),
        (
            '[[1, 0.1], [0.2, 1]], "im": [[0, -0.25], [-0.25, 0]]',
            '[[1, 1], [1, 1]], "im": [[0, 0], [0, 0]]',
            "singular",
        ),
        ("1.5, 0,", "NaN, 0,", "wavelengths must be numbers"),
        ('"axis"', '"axes"', "not 'axes'"),
    ],
)
def test_a_mistake_in_format_2_is_named(tmp_path, old, new, reason):
    (tmp_path / "c.json").write_text(FIXTURE_2.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"c.json: .*{reason}"):
        load_calibration(tmp_path / "c.json")


def test_calibrations_are_equal_if_they_do_the_same():
    calibration = Calibration([1, 1j], metadata={"carrier_hz": 2.4e9})
    assert {Calibration([1, 1j], metadata={"carrier_hz": 2.4e9, "note": "x"})} == {calibration}
    assert calibration != Calibration([1, 1j], True, calibration.metadata)
