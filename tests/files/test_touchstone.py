import pickle

import numpy as np
import pytest

from rulact import InputError
from rulact.files.scan.measurements.touchstone import read_touchstone
from rulact.files.text import read_text
from support.tables import CARRIER_HZ, SAMPLES, assert_right, cells, long_table, read, wide_table

RI = "# Hz S RI R 50\n5.7e9 1 0 1 0 0 0 0 0\n5.8e9 1 0 {re} {im} 0 0 0 0\n"
LIST = long_table("az,el,element,file", "{az},{el},{n},p{r}_{n}.s2p")


def save(folder, template=RI, name="p{r}_{n}.s2p"):
    folder.mkdir(exist_ok=True)
    for at in np.ndindex(SAMPLES.shape):
        (folder / name.format(**cells(*at))).write_text(template.format(**cells(*at)))
    return folder / "list.csv"


@pytest.mark.parametrize(
    ("ending", "template"),
    [
        ("s2p", RI),
        ("S2P", "! VNA\r\n  # ghz  s  db  r 50.0\r\n5.8 0 0 {db} {deg} -200 0 0 0 ! last\r\n"),
        ("s2p", "# MA MHz\n5800\t0\t0\t{lin}\t{deg}\t0\t0\t0\t0\n"),
        ("s2p", "#\n5.8 0 0 {lin} {deg} 0 0 0 0\n! noise\n2 1 0.5 10 0.2\n"),
        ("s3p", "# GHz S RI R 50\n5.8 0 0 9 9 0 0\n{re} {im} 0 0 0 0\n0 0 0 0 0 0\n"),
        (
            "ts",
            "[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
            "[Number of Frequencies] 1\n[Network Data]\n5.8 0 0 9 9 {re} {im} 0 0\n[End]\n",
        ),
        ("csv", "!CSV A.01.01\nBEGIN CH1_DATA\nFreq(Hz),S21(DB),S21(DEG)\n5.8e9,{db},{deg}\nEND\n"),
    ],
    ids=range(7),
)
def test_listed_files_give_s21_at_the_carrier(tmp_path, ending, template):
    path, steps = save(tmp_path, template, "p{r}_{n}." + ending), []
    options = {"carrier_hz": CARRIER_HZ, "progress": lambda *step: steps.append(step)}
    scan, said = read(path, LIST.replace("s2p", ending), **options)
    assert_right(scan)
    assert not said and steps == [(n, 56) for n in range(1, 57)]


def test_a_sweep_at_one_frequency_is_averaged(tmp_path):
    path = save(tmp_path, "# Hz S RI R 50\n5.8e9 0 0 {re} {im} 0 0 0 0\n5.8e9 0 0 0 0 0 0 0 0\n")
    np.testing.assert_allclose(read(path, LIST)[0].samples, SAMPLES / 2)


def test_lengths_in_wavelengths_follow_the_frequency_read(tmp_path):
    path, ratio = save(tmp_path), 5.8 / 5.79
    scan, said = read(path, LIST, carrier_hz=5.79e9, spacing=0.4)
    assert scan.spacing == 0.4 and "so 5.8 GHz is used" in said
    text = long_table("az,el,position_wavelengths,center_z,file", "{az},{el},{wl},2,p{r}_{n}.s2p")
    scan, said = read(path, text, carrier_hz=5.79e9, spacing=None)
    assert (scan.spacing, scan.centers[0, 2]) == pytest.approx((0.47 * ratio, 2 * ratio))
    assert "is taken at 5.79 GHz" in said
    text = long_table("az,el,element,spacing,file", "{az},{el},{n},0.4,p{r}_{n}.s2p")
    scan, said = read(path, text, carrier_hz=5.79e9, spacing=None)
    assert scan.spacing == pytest.approx(0.4 * ratio) and "is taken at 5.79 GHz" in said


def test_names_are_found_as_windows_would(tmp_path):
    save(tmp_path / "data")
    path = tmp_path / "list.csv"
    for text in (LIST.replace(",p", ",DATA\\P"), wide_table("e{n}", "data/p{r}_{n}.s2p")):
        scan, said = read(path, text, carrier_hz=CARRIER_HZ)
        assert_right(scan)
        assert not said
    scan, said = read(path, LIST.replace(",p", ",C:\\lab\\data\\p"), carrier_hz=CARRIER_HZ)
    assert_right(scan)
    assert "looked for beside the table" in said


def test_slips_in_the_list_are_named(tmp_path):
    path = save(tmp_path)
    said = read(path, LIST.replace("p0_2", "p0_1"), carrier_hz=CARRIER_HZ)[1]
    assert "p0_1.s2p: listed more than once" in said and "p0_2.s2p: beside the files" in said
    assert read(path, LIST.replace("p0_2.s2p", ""), carrier_hz=CARRIER_HZ)[0].missing[0, 1]
    with pytest.raises(InputError, match="row 3: there is no file p0-2.s2p.*nearest name is p0_2"):
        read(path, LIST.replace("p0_2", "p0-2"), carrier_hz=CARRIER_HZ)
    with pytest.raises(InputError, match="row 2: .*holds 5.7 GHz, 5.8 GHz.*--carrier"):
        read(path, LIST, carrier_hz=2.4e9)
    with pytest.raises(InputError, match="S12 was not measured: it holds S11, S21"):
        read(path, carrier_hz=CARRIER_HZ, parameter="S12")
    with pytest.raises(InputError, match="one element in one orientation. List"):
        read(tmp_path / "p0_1.s2p")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (RI.replace("5.8e9", "5.81e9"), "nearest frequency is 5.81 GHz"),
        (RI[:-8], "truncated"),
        (RI.replace("1 0 {re}", "1 x {re}"), "damaged.*'x'"),
        (RI.replace("Hz", "rpm"), "option line has 'rpm'"),
        (RI.partition("\n")[2], "no option line"),
        ("# Hz S RI R 50\n5.8e9 1 0\n", "3 numbers.*2 ports has 9"),
        ("[Version] 2.0\n# Hz\n[Number of Ports] 100000\n", "limit"),
        (pickle.dumps(np.zeros(3), 0).decode("latin-1").replace("\0", ""), "no option line"),
    ],
    ids=range(8),
)
def test_a_bad_file_is_named_with_its_row(tmp_path, content, message):
    path = save(tmp_path)
    (tmp_path / "p0_2.s2p").write_text(content.replace("{re} {im}", "1 1"))
    with pytest.raises(InputError, match=f"list.csv, row 3: .*p0_2.s2p: .*{message}"):
        read(path, LIST, carrier_hz=CARRIER_HZ)


def test_one_port_files_and_decimal_commas(tmp_path):
    trace = read_touchstone(tmp_path / "a.s1p", "# MHZ S MA R 50\n2,5 0,5 90,0\n", None)
    assert (trace.frequencies_hz[0], trace.values[0]) == pytest.approx((2.5e6, 0.5j))
    assert "only trace" in trace.assumption.text


def test_instruments_own_files_give_their_first_line(outside_data):
    files = sorted((outside_data / "touchstone").glob("*.[sS]?[pP]"))
    for file in files:
        text = read_text(file)
        lines = [line.strip().lower() for line in text.split("\n")]
        options = next(line for line in lines if line.startswith("#")).split()
        first = next(line for line in lines if line[:1].isdigit()).replace(",", ".").split()
        a, b = map(float, first[1:3] if len(first) == 3 else first[3:5])
        size = 10 ** (a / 20) if "db" in options else a
        expected = a + 1j * b if "ri" in options else size * np.exp(1j * np.radians(b))
        trace = read_touchstone(file, text, None)
        assert trace.values[0] == pytest.approx(expected), file.name
        assert len(trace.values) == sum(line[:1].isdigit() for line in lines)
    assert len(files) == 11
