import numpy as np
import pytest

from rulact import InputError, load_scan

ANGLES = np.array([[0, 0], [-90, 10], [135, 45], [0, 90]])
AZ, EL = np.radians(ANGLES).T
AXES = np.column_stack([np.cos(EL) * np.cos(AZ), np.cos(EL) * np.sin(AZ), np.sin(EL)])
SMALL = "x,y,z,element,re,im\n1,0,0,0,1,0\n1,0,0,1,0,1\n"


def load(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "m.csv").write_text(text, encoding)
    return load_scan(tmp_path / "m.csv", **options or {"spacing": 0.4})


@pytest.mark.parametrize("seed", range(16))
def test_every_layout_in_any_row_order_gives_the_samples(tmp_path, seed):
    angled, polar, first, european = (seed >> bit & 1 for bit in range(4))
    rng = np.random.default_rng(seed)
    samples = rng.standard_normal((4, 5)) + 1j * rng.standard_normal((4, 5))
    lines = [[*(["Az", "El"] if angled else "xyz"), "Element"]]
    lines[0] += ["Mag (dB)", "Phase (°)"] if polar else ["Real", "Imag"]
    for r, i in rng.permutation(list(np.ndindex(4, 5))):
        value = samples[r, i]
        axis = [ANGLES[r, 0] % 360 if i % 2 else ANGLES[r, 0], ANGLES[r, 1]]
        pair = [20 * np.log10(abs(value)), np.angle(value, True)]
        lines.append([*(axis if angled else AXES[r] * 2), i + first])
        lines[-1] += pair if polar else [value.real, value.imag]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    if european:
        text = text.replace(",", ";").replace(".", ",")
    scan = load(tmp_path, text, "cp1252" if european else "utf-16")
    order = np.argmax(scan.axes @ AXES.T, axis=1)
    assert sorted(order) == [0, 1, 2, 3]
    np.testing.assert_allclose(scan.axes, AXES[order], atol=1e-12)
    np.testing.assert_allclose(scan.samples, samples[order], atol=1e-12)


def test_spacing_in_metres(tmp_path):
    scan = load(tmp_path, SMALL, spacing_m=0.05, carrier_hz=2.99792458e9, phase_locked=False)
    assert scan.spacing == pytest.approx(0.5)
    assert scan.metadata == {"carrier_hz": 2.99792458e9} and not scan.phase_locked


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spacing": None}, "m.csv: the element spacing is not in the file.*--spacing"),
        ({"spacing_m": 0.05}, "needs the carrier"),
        ({"spacing_m": 0.05, "carrier_hz": 2.4}, "2.4e9, not 2.4"),
        ({"spacing": 0.4, "spacing_m": 0.05}, "not both"),
        ({"spacing": -1}, "greater than 0"),
    ],
)
def test_spacing_is_never_guessed(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, SMALL, **options)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("0,1,0,1,1,1", "row 4: the axis at azimuth 90, elevation 0 is missing element 0"),
        ("1,0,0,3,1,1", "row 2: .* is missing element 2"),
        ("1,0,0,1,1,1", "row 4: element 1 .* is also in row 3"),
        ("1,0,0,2.5,1,1", "row 4: element is 2.5"),
        ("1,0,0,1000000000,1,1", "row 4: element is 1e.09"),
        ("1,0,0,4096,1,1", "row 4: .*4096 elements"),
        ("0,0,0,2,1,1", "row 4: x, y and z are all zero"),
        ('1,0,0,2,"2,000",1', "row 4: .*decimals or thousands"),
        ("\n".join(f"{n},100,0,0,1,1" for n in range(256)), "row 259: the limit is 256"),
    ],
    ids=range(9),
)
def test_faults_name_the_row(tmp_path, more, message):
    with pytest.raises(InputError, match=f"m.csv, {message}"):
        load(tmp_path, SMALL + more)


def test_labels_and_centres_tell_lines_on_one_axis_apart(tmp_path):
    lines = [("a", 0), ("b", 0), ("b", 1.5)]
    rows = [f"{n},1,0,0,{z},{i},{r},{i}" for r, (n, z) in enumerate(lines) for i in (0, 1)]
    scan = load(tmp_path, "\n".join(["orientation,x,y,z,centre_z,element,re,im", *rows]))
    assert scan.samples.tolist() == [[0, 1j], [1, 1 + 1j], [2, 2 + 1j]]
    assert scan.centers[:, 2].tolist() == [0, 0, 1.5]
