"""Each form of a table gives the same scan, or says why it might not."""

import re

import numpy as np
import pytest

from rulact import InputError
from rulact.files.units import parse_complex
from support import tables
from support.tables import (
    AXES,
    CARRIER_HZ,
    SAMPLES,
    assert_right,
    long_table,
    read,
    wide_table,
)

HEADER, ROW = "az,el,element,magnitude_db,phase_deg", "{az},{el},{n},{db},{deg}"
WHERE, AT = "az,el,element,", "{az},{el},{n},"
MM = tables.WAVELENGTH_MM
VALUES, OF = ",mag_db,phase_deg", ",{db},{deg}"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "m.csv"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (WHERE + "magnitude,phase", AT + "{lin},{deg}"),
        (WHERE + "magnitude,phase", AT + "{db},{deg}"),
        (WHERE + "|S21|,∠S21 (rad)", AT + "{lin},{unwrapped}"),
        (WHERE + "S21(DB),S21(DEG)", AT + "{db},{deg}"),
        (WHERE + "S21 Log Mag(dB),S21 Phase(°)", AT + "{db},{deg}"),
        (WHERE + "dB(S21),ang(S21)", AT + "{db},{deg}"),
        (WHERE + "re:Trc1_S21,im:Trc1_S21", AT + "{re},{im}"),
        (WHERE + "Amplitude / mV,Angle / rad", AT + "{mv},{rad}"),
        (WHERE + "Received power in mW,Phase angle in degrees", AT + "{mw},{deg}"),
        (WHERE + "power_linear,PhaseRad", AT + "{mw},{rad}"),
        (WHERE + "level,phase", AT + "{mw} mW,{rad} rad"),
        (WHERE + "magnitude,phase\n[deg],[deg],[-],[mV],[rad]", AT + "{mv},{rad}"),
        (WHERE + "power,phase\n# deg,deg,,mW,rad", AT + "{mw},{rad}"),
        ("deg,deg,,mW,rad\n" + WHERE + "power,phase", AT + "{mw},{rad}"),
        ("az el element mag phase\ndeg deg dB rad", "{az} {el} {n} {db} {rad}"),
        (WHERE + "S21,phase", AT + "{lin},{deg}"),
        (WHERE + "S21 (real),S21 (imag)", AT + "{re},{im}"),
        (WHERE + "20log10|S21|,angle(S21)", AT + "{db},{deg}"),
        ("azimuth (deg from north),el (deg from +z),Rx" + VALUES, "{cw},{zenith},{n}" + OF),
        ("AoA (deg),ZoA (deg),element" + VALUES, "{az},{zenith},{n}" + OF),
        (WHERE + '"dB(S(2,1))","phase(S(2,1))"', AT + "{db},{deg}"),
        (WHERE + "Level (dB rel. thru),phase", AT + "{db},{deg}"),
        (WHERE + "I,Q", AT + "{re},{im}"),
        (WHERE + "re,im,mag_db,phase_deg", AT + "{re},{im},{db},{deg}"),
        (WHERE + "S21", AT + "{re}{im:+}i"),
        (WHERE + "value", AT + "({re}+{im}j)"),
        (WHERE + "S21", AT + "{db} dB ∠ {deg}°"),
        (WHERE + "re,im", AT + "{re} {im:+}i,0"),
        ("phi,theta,element" + VALUES, "{az},{zenith},{n}" + OF),
        ("φ (°),Zenith angle (°),Antenna" + VALUES, "{az},{zenith},E{n}" + OF),
        ("az,el,element" + VALUES + "\ndeg,deg from zenith,,,", "{az},{zenith},{i}" + OF),
        ("Azimuth (deg CW from N),el,element" + VALUES, "{cw},{el},{n}" + OF),
        ("Bearing,Elevation,Channel" + VALUES, "{cw},{el},ch{i}" + OF),
        ("positioner_azimuth_deg,positioner_elevation_deg,n" + VALUES, "{cw},{el},{n}" + OF),
        ("positioner az (deg counter-clockwise),el,element" + VALUES, "{az},{el},{n}" + OF),
        ("x,y,z,positioner_azimuth_deg,element" + VALUES, "{x},{y},{z},7,{from_middle}" + OF),
        ("element,az_rad,el_rad" + VALUES, "#{n},{az_rad},{el_rad}" + OF),
        (HEADER + ",Time,Notes,Temperature (C),file", ROW + ",12:0{i},ok,21.{r},a{r}{i}.s2p"),
    ],
)
def test_a_form_reads_like_the_plain_one(path, header, row):
    scan, said = read(path, long_table(header, row))
    assert_right(scan)
    assert not said


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("e{n}", "{re}{im:+}i"),
        ("{i}", "{re}{im:+}j"),
        ("Element {n}", "{re}{im:+}j"),
        ("el{n}_re,el{n}_im", "{re},{im}"),
        ("mag{n} (dB),phase{n} (rad)", "{db},{rad}"),
        ("S21_{n}_dB,S21_{n}_deg", "{db},{deg}"),
        ("ch{i} I,ch{i} Q", "{re},{im}"),
        ("{mm:.9f} mm", "{re}{im:+}j"),
        ("Re ({mm:.9f} mm),Im ({mm:.9f} mm)", "{re},{im}"),
    ],
)
def test_a_column_per_element(path, heading, cell):
    scan, said = read(path, wide_table(heading, cell), carrier_hz=CARRIER_HZ)
    assert_right(scan)
    assert not said


def test_a_header_of_two_rows(path):
    upper = "az,el," + ",".join(f"Element {n}," for n in range(1, 9))
    assert_right(read(path, f"{upper}\n" + wide_table("Mag (dB),Phase", "{db},{deg}", ","))[0])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("position_mm", "{mm}"),
        ("Position along line (m)", "{m}"),
        ("pos", "{mm} mm"),
        ("x [mm]", "{mm}"),
        ("distance_mm", "{mm}"),
        ("element (mm)", "{mm}"),
        ("position (λ)", "{wl}"),
        ("element,position_mm", "{n},{mm}"),
        ("element,spacing (mm)", f"{{n}},{0.47 * MM}"),
    ],
)
def test_lengths_give_the_spacing(path, heading, cell):
    text = long_table(f"az,el,{heading}{VALUES},freq_GHz", "{az},{el}," + cell + OF + ",5.8")
    scan, said = read(path, text, spacing=None)
    assert_right(scan)
    assert scan.carrier_hz == CARRIER_HZ and not said


@pytest.mark.parametrize(("heading", "scale"), [("freq_hz", 1), ("f (MHz)", 1e6), ("Freq", 1e9)])
def test_the_carrier_chooses_a_frequency(path, heading, scale):
    others = [f"{hz / scale},{AT}-50,{{i}}" for hz in (5.6e9, 6e9)]
    text = long_table(f"{heading},{HEADER}", "\n".join([*others, f"{5.8e9 / scale},{ROW}"]))
    scan, said = read(path, text, carrier_hz=5.801e9)
    assert_right(scan)
    assert scan.carrier_hz == 5.8e9 and not said
    assert "so 5.8 GHz is used" in read(path, carrier_hz=5.82e9)[1]
    assert read(path, band_hz=(5.7e9, 7e9))[0].frequencies_hz.tolist() == [5.8e9, 6e9]
    with pytest.raises(InputError, match="none is near 2.4 GHz"):
        read(path, carrier_hz=2.4e9)


@pytest.mark.parametrize("spacings, warned", [((0.4, 0.47), False), ((0.47, 0.47), True)])
def test_a_rows_spacing_holds_at_that_rows_frequency(path, spacings, warned):
    rows = [f"{hz},{spacing},{ROW}" for hz, spacing in zip((5e9, 5.8e9), spacings, strict=True)]
    text = long_table(f"frequency_hz,spacing,{HEADER}", "\n".join(rows))
    scan, said = read(path, text, carrier_hz=5.801e9, spacing=None)
    assert_right(scan)
    assert ("spacing is in wavelengths of no stated frequency" in said) == warned


def test_a_tilt_or_a_north_offset_alone_is_used_or_named(path):
    compass = long_table("positioner_azimuth_deg,element,re,im", "{cw},{i},{re},{im}")
    scan, _ = read(path, compass, tilt_deg=30)
    np.testing.assert_allclose(scan.head_frames[0, 2], [-0.5, 0, 0.75**0.5], atol=1e-12)
    over_the_top = long_table("positioner_azimuth_deg,el,element,re,im", "{cw},120,{i},{re},{im}")
    scan, _ = read(path, over_the_top, north_offset_deg=90)
    np.testing.assert_allclose(scan.head_frames[0, 1], [-1, 0, 0], atol=1e-12)
    vectors = long_table("x,y,z,element,re,im", "{x},{y},{z},{i},{re},{im}")
    assert "north offset is not used" in read(path, vectors, north_offset_deg=90)[1]


@pytest.mark.parametrize("jitter_deg", [0.02, 0.1, 0.3])
def test_read_back_angles_and_positions_are_averaged(path, jitter_deg):
    rng, rows = np.random.default_rng(0), []
    for at in np.ndindex(SAMPLES.shape):
        cells = tables.cells(*at)
        for name in ("az", "el", "mm"):
            cells[name] += rng.normal(0, jitter_deg)
        rows.append(("{az},{el},{mm}" + OF).format(**cells))
    text = "\n".join(["az,el,position_mm" + VALUES, *rows])
    scan, _ = read(path, text, spacing=None, carrier_hz=CARRIER_HZ)
    assert_right(scan, np.radians(jitter_deg))


def test_lines_are_fitted_to_the_places_of_their_elements(path):
    rows = ["x (mm),y (mm),z (mm),element,re,im"]
    for r, i in np.ndindex(SAMPLES.shape):
        x, y, z = (AXES[r] * tables.PLACES[i] + [0, r, 2]) * MM
        rows.append(f"{x},{y},{z},{i},{SAMPLES[r, i].real},{SAMPLES[r, i].imag}")
    scan, said = read(path, "\n".join(rows), spacing=None, carrier_hz=CARRIER_HZ)
    assert_right(scan)
    np.testing.assert_allclose(scan.centers, [[0, r, 2] for r in range(7)], atol=1e-9)
    with pytest.raises(InputError, match="not on a straight, even line"):
        read(path, "\n".join(rows[:3] + rows[4:]))


def test_axes_that_are_truly_close_stay_apart(path):
    text = long_table(HEADER, ROW + "\n{az},{el:.0f}.3,{n}" + OF, skip=[(0, 0)])
    assert read(path, text)[0].orientations == 14


def test_an_orientation_may_be_written_once(path):
    text = re.sub(r"(?m)^[^,]*,[^,]*(?=,[2-8],)", ",", long_table(HEADER, ROW))
    assert_right(read(path, text)[0])


@pytest.mark.parametrize("gap", [None, ",", "NaN,NaN", "#N/A,1", "-,-", "-999,0", "9.91E37,0"])
def test_missing_measurements_are_marked_and_named(path, gap):
    lost = [(1, 0), (4, 7)]
    text = long_table(HEADER, ROW, skip=lost)
    text += "".join(f"{AT}{gap}\n".format(**tables.cells(*at)) for at in lost if gap)
    scan, said = read(path, text)
    assert list(map(tuple, np.argwhere(scan.missing))) == lost
    np.testing.assert_allclose(scan.samples, np.where(scan.missing, 0, SAMPLES))
    assert "2 of 56" in said and "azimuth -45, elevation 0 is missing element 1" in said


@pytest.mark.parametrize(
    ("header", "row", "warning"),
    [
        (HEADER, AT + "{lin},{deg}", "between 0 and 1.*magnitude_linear"),
        (HEADER, AT + "{db},{rad}", "look like radians.*phase_rad"),
        (HEADER, AT + "{db},{unwrapped}", "look like radians.*phase_rad"),
        (HEADER, AT + "{deg},{db}", "swapped"),
        (WHERE + "mag_db,phase_rad", ROW, "look like degrees"),
        (WHERE + "re,im", ROW, "look like dB and degrees"),
        (WHERE + "amplitude,phase", AT + "{mv},{deg}", "no unit, and is read as linear"),
        (WHERE + "re,im,mag_db,phase", AT + "{re},{im},{db},{rad}", "'phase' is not used"),
        ("az_deg,el_deg,element" + VALUES, "{az_rad},{el_rad},{n}" + OF, "azimuth_rad"),
        ("phi,theta,element" + VALUES, "{az},{el},{n}" + OF, "theta is read as elevation"),
        (HEADER + "\n,,,,rad", AT + "{db},{rad}", "two units, deg and rad"),
        (HEADER + ",roll (deg),Abstand", ROW + ",5,1.{r}", r"'roll \(deg\)', 'Abstand' are not"),
        ("az,el,theta,element" + VALUES, "{az},{el},{zenith},{n}" + OF, "'theta' is not used"),
        (HEADER + ",position,freq,mounting", ROW + ",B,300,tripod", "(?s)freq.*tripod.*position"),
        (HEADER + ",S11 (dB)", ROW + ",-10", "S11.* is not used"),
        (HEADER + ",pol", ROW + ",V", "polarization 'v' is not used"),
        ("Azimuth runs clockwise\n" + HEADER, ROW, "row 1 says 'clockwise'"),
        (HEADER + "\n#0,0,1,-50,0", ROW, "row 2: passed over as a comment"),
        ("az,el,position_mm" + VALUES, "{az},{el},{n}0" + OF, "spacing of 0.01 m.* not used"),
    ],
)
def test_what_is_implausible_or_unused_gives_a_warning(path, header, row, warning):
    assert re.search(warning, read(path, long_table(header, row), carrier_hz=CARRIER_HZ)[1])


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("az (gon),el,element" + VALUES, ROW, "'gon', which is no unit known"),
        (HEADER + "\ndeg,deg,,dB,furlongs", ROW, "'furlongs', which is no unit known"),
        (WHERE + "mag_db,phase (mm)", ROW, "'mm', which is no unit known"),
        (WHERE + "re (dB),im (dB)", ROW, "'db', which is no unit known"),
        (WHERE + "magnitude_linear,phase", ROW, "linear, yet has negative values"),
        (WHERE + "gain (linear),phase", AT + "{lin},{deg}", "amplitude or its square"),
        (WHERE + "power,phase", AT + "{mw},{deg}", "may be dB or linear"),
        (WHERE + "S21", AT + "{db}", "no complex numbers"),
        (WHERE + "re,im", AT + "{re}{im:+}i,1", "im holds something else"),
        (WHERE + "Betrag,phase", ROW, "not understood: 'Betrag'"),
        ("az,element" + VALUES, "{az},{n}" + OF, "no column elevation_deg.*--tilt"),
        ("az,el,position" + VALUES, "{az},{el},{mm}" + OF, "position has no unit"),
        ("az,el,position_mm" + VALUES, "{az},{el},{n}{n}.{r}{i}e-{r}" + OF, "even"),
        (HEADER, "{az},{el},1{n}" + OF, "the lowest element is 11"),
        (HEADER + ",tx", ROW + ",a\n" + ROW + ",b", "differ in 'tx'.*frequency_hz"),
        (HEADER + ",pol", ROW + ",V\n" + ROW + ",H", "pol changes"),
        (HEADER + "\n9,9,1,-50,0", ROW, "row 2: .*azimuth 9.*missing.*Check the angles"),
        (HEADER + ",center_x_mm,center_y", ROW + ",1,1", "a unit, of the same kind"),
        ("title\n" * 500 + HEADER, ROW, "limit of 500 lines"),
    ],
    ids=lambda text: text[:30],
)
@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
def test_what_cannot_be_honoured_is_refused(path, header, row, message):
    with pytest.raises(InputError, match=message):
        read(path, long_table(header, row))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[(cell, 0.1 - 0.2j) for cell in ("0.1-0.2i", "1e-1 - 2E-1*I", "0,1−j0,2", "(0.1, -0.2)")],
        *[("0.1+-0.2i", 0.1 - 0.2j), ("-i", -1j), ("1e-3j", 1e-3j), ("2∠90°", 2j)],
        *[(cell, None) for cell in ("0.1", "2∠90", "1+2", "1i2", "inf", "")],
    ],
)
def test_complex_cells(cell, value):
    assert parse_complex(cell) == (value and pytest.approx(value))


def head(compass_deg, tilt_deg):
    """Forward, left and up, written plainly."""
    forward = tables.vectors(np.column_stack([-compass_deg, tilt_deg]))
    left = tables.vectors(np.column_stack([90 - compass_deg, 0 * tilt_deg]))
    return forward, left, np.cross(forward, left)


def test_the_mounting_gives_axes_centres_and_polarisations(path):
    options = {"offset_m": (0.1, 0, 0.05), "polarization": "upright", "carrier_hz": CARRIER_HZ}
    text = long_table(HEADER, ROW)
    forward, left, up = head(*tables.ANGLES.T)
    scan, said = read(path, text, angles="compass", mounting="across", **options)
    np.testing.assert_allclose(scan.axes, left, atol=1e-12)
    np.testing.assert_allclose(scan.polarizations, up, atol=1e-12)
    np.testing.assert_allclose(scan.centers * MM, 100 * forward + 50 * up, atol=1e-9)
    assert not said and "--angles compass" in read(path, mounting="along")[1]

    forward, left, up = head(-tables.ANGLES[:, 0], tables.ANGLES[:, 1])
    columns = ",offset_forward (cm),offset_up_mm,polarization,element_pattern"
    stated = long_table(HEADER + columns, ROW + ",10,50,upright,patch")
    for scan, said in (
        read(path, text, element_pattern="patch", **options),
        read(path, stated, carrier_hz=CARRIER_HZ),
    ):
        assert_right(scan)
        np.testing.assert_allclose([scan.polarizations, scan.boresights], [up, up], atol=1e-12)
        np.testing.assert_allclose(scan.centers * MM, 100 * forward + 50 * up, atol=1e-9)
        assert not said


def test_a_turntable_has_only_azimuths(path):
    text = long_table("positioner_azimuth_deg,element" + VALUES, "{az},{n}" + OF)
    expected = head(tables.ANGLES[:, 0], np.full(7, 35.3))[0]
    np.testing.assert_allclose(read(path, text, tilt_deg=35.3)[0].axes, expected, atol=1e-12)


def test_centres_pivots_and_the_other_phase_sign(path):
    text = long_table(HEADER + ",center_x (mm),center_z (cm)", ROW + ",{r},1")
    scan, _ = read(path, text, carrier_hz=CARRIER_HZ, conjugate=True)
    np.testing.assert_allclose(scan.centers[3] * MM, [3, 0, 10])
    np.testing.assert_allclose(scan.samples, SAMPLES.conj())
    with pytest.raises(InputError, match="centre in metres needs the carrier"):
        read(path)
    scan, _ = read(path, long_table(HEADER, ROW), pivot="first")
    np.testing.assert_allclose(scan.centers + tables.PLACES[0] * AXES, 0, atol=1e-12)
