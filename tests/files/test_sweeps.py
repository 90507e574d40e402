"""Frequency sweeps in arrays, tables and lists of Touchstone files."""

import numpy as np
import pytest

from rulact import InputError
from rulact.files.scan.measurements.touchstone import read_touchstone
from support.tables import read

C = 299_792_458.0
AXES, PLACES_M = np.eye(3), np.array([-0.024, 0, 0.024])
EVEN = np.linspace(5e9, 6e9, 11)
SWEEPS = {
    "even": EVEN,
    "log": np.geomspace(1e9, 6e9, 9).round(),
    "fine": 28e9 + 1e3 * np.arange(40),
    "shared ends": np.r_[EVEN[:4], EVEN[3:]],
    "overlapping and falling": np.r_[EVEN[4:], EVEN[6::-1], 5.05e9],
    "from DC": np.linspace(0, 6e9, 7),
}


def channel(hz):
    """3 x 3 x F: one plane wave, 20 ns late."""
    leads_m = np.outer(AXES @ [0.6, 0, 0.8], PLACES_M)
    return 1e-3 * np.exp(2j * np.pi * np.multiply.outer(leads_m / C - 20e-9, hz))


def as_arrays(folder, hz, **more):
    keys = {"axes": AXES, "spacing_m": 0.024, "samples": channel(hz), "frequencies_hz": hz} | more
    np.savez(folder / "a.npz", **{key: value for key, value in keys.items() if value is not None})
    return folder / "a.npz"


def as_table(folder, hz):
    rows = [
        "{},{},{},{},{},{z.real},{z.imag}".format(*AXES[r], PLACES_M[i], hz[f] / 1e6, z=value)
        for (r, i, f), value in np.ndenumerate(channel(hz))
    ]
    (folder / "a.csv").write_text("\n".join(["x,y,z,position_m,f (MHz),re,im", *rows]))
    return folder / "a.csv"


def save_trace(path, hz, values):
    lines = (f"{f} 0 0 {z.real} {z.imag} 0 0 0 0" for f, z in zip(hz, values, strict=True))
    path.write_text("\n".join(["# Hz S RI R 50", *lines]))


def as_list(folder, hz, heading="", cell=""):
    rows = [f"x,y,z,position_m,file{heading}"]
    for r, i in np.ndindex(3, 3):
        save_trace(folder / f"{r}_{i}.s2p", hz, channel(hz)[r, i])
        rows.append("{},{},{},{},{}".format(*AXES[r], PLACES_M[i], f"{r}_{i}.s2p{cell}"))
    (folder / "list.csv").write_text("\n".join(rows))
    return folder / "list.csv"


def assert_sweep(scan, hz):
    np.testing.assert_allclose(scan.frequencies_hz, hz, rtol=1e-14)
    np.testing.assert_allclose(scan.samples, channel(hz), rtol=1e-9)
    assert scan.spacing * scan.wavelength_m == pytest.approx(0.024) and scan.missing is None


every_form = pytest.mark.parametrize("form", [as_arrays, as_table, as_list])


@every_form
@pytest.mark.parametrize("hz", SWEEPS.values(), ids=SWEEPS)
def test_a_sweep_is_read_whole_with_each_frequency_once(tmp_path, form, hz):
    scan, said = read(form(tmp_path, hz), spacing=None)
    assert_sweep(scan, np.unique(hz[hz > 0]))
    assert not said and scan.delay_reference == "common"


@every_form
def test_a_band_picks_a_part_and_a_carrier_one_frequency(tmp_path, form):
    path = form(tmp_path, EVEN)
    scan, _ = read(path, spacing=None, band_hz=(5.15e9, 5.4e9), delay_reference="absolute")
    assert_sweep(scan, EVEN[2:5])
    assert (scan.carrier_hz, scan.delay_reference) == (5.3e9, "absolute")
    scan, _ = read(path, spacing=None, carrier_hz=5.8e9, delay_reference="none")
    np.testing.assert_allclose(scan.samples, channel(5.8e9))
    assert not scan.wideband and not scan.phase_locked
    for band, message in [((5, 6), "no frequency lies between"), ((6e9, 5e9), "the lower first")]:
        with pytest.raises(InputError, match=message):
            read(path, band_hz=band)


@pytest.mark.parametrize(("carrier_hz", "holds_at"), [(None, 5.5e9), (6e9, 6e9)])
def test_a_band_does_not_change_what_a_spacing_means(tmp_path, carrier_hz, holds_at):
    options = {"spacing": 0.024 * holds_at / C, "carrier_hz": carrier_hz, "band_hz": (5e9, 5.2e9)}
    assert_sweep(read(as_arrays(tmp_path, EVEN), **options)[0], EVEN[:3])


def test_a_files_carrier_only_says_where_its_wavelengths_hold(tmp_path):
    spacing = 0.024 * 5.8e9 / C
    for path in (
        as_arrays(tmp_path, EVEN, spacing_m=None, spacing=spacing, carrier_hz=5.8e9),
        as_list(tmp_path, EVEN, ",carrier_ghz,spacing", f",5.8,{spacing}"),
    ):
        scan, said = read(path, spacing=None)
        assert_sweep(scan, EVEN)
        assert scan.carrier_hz == 5.8e9 and not said
    said = read(as_list(tmp_path, EVEN, ",spacing", ",0.44"), spacing=None)[1]
    assert "no stated frequency, and is taken at 5.5 GHz" in said


@pytest.mark.parametrize("word", ["absolute", "None"])
def test_a_list_states_its_delay_reference(tmp_path, word):
    path = as_list(tmp_path, EVEN, ",Delay reference", f",{word}")
    assert read(path, spacing=None)[0].delay_reference == word.lower()
    assert read(path, spacing=None, delay_reference="common")[0].delay_reference == "common"


def test_beam_sums_are_swept_too(tmp_path):
    steps = np.array([-2, 0, 2])
    sums = np.exp(-1j * np.outer(steps, [-1, 0, 1])) @ channel(EVEN)
    path = as_arrays(tmp_path, EVEN, samples=None, beam_sums=sums, beam_steps=steps, elements=3)
    assert_sweep(read(path, spacing=None)[0].as_samples(), EVEN)


def test_nan_is_missing_at_its_own_frequency(tmp_path):
    samples, lost = channel(EVEN), np.eye(3, dtype=bool) * [1, 0, 0]
    samples[1, 2, 3] = samples[..., 7:] = np.nan
    scan, said = read(as_arrays(tmp_path, EVEN, samples=samples, missing=lost), spacing=None)
    assert len(scan.frequencies_hz) == 7 and "every value is NaN at 5.7 GHz" in said
    assert scan.missing[1, 2, 3] and scan.missing[0, 0].all() and scan.missing.sum() == 8


def test_a_table_may_lack_a_row_but_not_repeat_one(tmp_path):
    path = as_table(tmp_path, EVEN)
    header, *rows = path.read_text().split("\n")
    scan, said = read(path, "\n".join([header, *rows[:-1]]), spacing=None)
    assert np.argwhere(scan.missing).tolist() == [[2, 2, 10]] and "0.024 m at 6 GHz" in said
    for again in (rows[:1], rows):
        with pytest.raises(InputError, match="at 5 GHz of the axis.*is also in row 2"):
            read(path, "\n".join([header, *rows, *again]), spacing=None)


def test_a_scanners_places_may_be_logged_at_each_frequency(tmp_path):
    rows = [
        "{},{},{},{},{},{z.real},{z.imag}".format(*AXES[r] * PLACES_M[i], i, EVEN[f], z=value)
        for (f, r, i), value in np.ndenumerate(np.moveaxis(channel(EVEN), 2, 0))
    ]
    text = "\n".join(["x_m,y_m,z_m,element,frequency_hz,re,im", *rows])
    assert_sweep(read(tmp_path / "a.csv", text, spacing=None)[0], EVEN)


def test_files_that_are_swept_otherwise_are_named(tmp_path):
    path = as_list(tmp_path, EVEN)
    finer = np.linspace(5e9, 5.9e9, 19) + 100  # as rounded by another analyser
    save_trace(tmp_path / "0_0.s2p", finer, channel(finer - 100)[0, 0])
    scan, said = read(path, spacing=None)
    assert "0_0.s2p has 19 frequencies" in said and "The 11 frequencies that most hold" in said
    assert np.argwhere(scan.missing).tolist() == [[0, 0, 10]]
    np.testing.assert_allclose(scan.samples[..., :10], channel(EVEN[:10]))
    for name in ("0_0", "0_1", "0_2"):
        save_trace(tmp_path / f"{name}.s2p", EVEN + 7e6, channel(EVEN)[0, 0])
    with pytest.raises(InputError, match="row 2: 0_0.s2p, .*They share too few"):
        read(path, spacing=None)


@pytest.mark.parametrize("seed", range(12))
def test_any_trace_of_a_falling_sweep_is_read(tmp_path, seed):
    rng, ports, version_2 = np.random.default_rng(seed), seed % 4 + 1, seed >= 4
    matrices, hz = rng.normal(size=(5, ports, ports, 2)), [3, 4, 5, 2, 1]
    by_column = ports == 2 and seed < 8
    lines = ["! made up", "# GHz S RI R 50"]
    if version_2:
        order = f"[Two-Port Data Order] {'21_12' if by_column else '12_21'}"
        lines = ["[Version] 2.0", *lines, f"[Number of Ports] {ports}", order, "[Network Data]"]
    for f, matrix in zip(hz, matrices.swapaxes(1, 2) if by_column else matrices, strict=True):
        rows = [" ".join(map(str, row.ravel())) for row in matrix]
        lines.append(f"{f} " + ("\n" if ports > 2 else " ").join(rows))
    lines += ["[End]"] if version_2 else ["1 2 0.5 10 0.2", "2 2 0.5 10 0.2"] if ports == 2 else []
    to, source = rng.integers(ports, size=2)
    trace = read_touchstone(tmp_path / f"a.s{ports}p", "\n".join(lines), f"S{to + 1}{source + 1}")
    np.testing.assert_array_equal(trace.frequencies_hz, np.multiply(hz, 1e9))
    np.testing.assert_array_equal(trace.values, matrices[:, to, source] @ [1, 1j])
