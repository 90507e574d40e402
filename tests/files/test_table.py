import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rulact import InputError, RulactWarning
from rulact.core.array.mounting import Mounting
from rulact.files.table import ANGLES, POSE, XYZ, read_table

NAMES = (*ANGLES, "power_db")
HEADER = "azimuth_deg,elevation_deg,power_db\n"
ROWS = [[40.5, -20.0, -3.25], [-110.0, 35.5, 0.0]]
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def read(text, **options):
    table = read_table("t.csv", NAMES, text=text, **options)
    table.directions()
    return np.column_stack([table.numbers(name) for name in NAMES])


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\nAzimuth (°);Elevation [deg];Gain dB\n40,5;\u221220;-3,25\n-110;35,5;0\n;;\n",
        "# azimuth_deg elevation_deg power_db\n4.05e+01 -2e1 -3.25\n  -110\t35.5   0\n",
        "Azimuth (deg)  Elevation (deg)  Power (dB)\n40.5 -20 -3.25\n-110 35.5 0",
        "Lab 2: az el power_db\n\nAZ,EL,POWER_DB\n40.5,-20,-3.25\n\n% moved\n-110,35.5,0\n",
        '#,note,power_db,el,az\n1,"a,\n# b",-3.25,-20,40.5\n2,,0,35.5,-110,,\n',
        HEADER + '"40,5","-20","-3,25"\n' + HEADER + '-110,"35,5",0\n',
        HEADER + "deg,deg,dB\n40.5°,-20 deg,-3.25 dB\n\u2013110,+35.5,0\n",
    ],
)
def test_tables_as_people_save_them(text):
    assert read(text).tolist() == ROWS


@pytest.mark.parametrize(
    "header", ["az_rad,el (radians),power_db\n", "az,el,power_db\nrad,rad,dB\n"]
)
def test_radians_are_converted(header):
    np.testing.assert_allclose(read(header + "-3.14159,1.5708,0"), [[-180, 90, 0]], atol=1e-3)


def test_angles_that_may_be_radians_get_a_warning():
    with pytest.warns(RulactWarning, match="azimuth_rad"):
        read("azimuth,elevation_deg,power_db\n3.1,1.2,0")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\n\n" + HEADER + "0,0,0\n\n10,120,0", "row 6: elevation_deg is 120.*zenith"),
        (HEADER + "400,0,0", "row 2: azimuth_deg is 400"),
        (HEADER + "0,,0", "row 2: the elevation_deg cell is empty"),
        (HEADER + "0,0", "row 2: the power_db cell is empty"),
        (HEADER + "0,0,NaN", "row 2: power_db is 'NaN'"),
        (HEADER + "0,0,1e999", "row 2: power_db is '1e999'"),
        (HEADER + "0,0,0\n#N/A,0,0", "row 3: azimuth_deg is '#N/A'"),
        (HEADER + "40,5,20,-3", "row 2: 4 cells under 3 headings"),
        (HEADER + '1.5,0,0\n0,"2,5",0', "row 3: .*mixes decimal points"),
        ('az,el,power_db,note\n0,0,0,"6 inch\n1,1,1,', "row 2: .*quotation mark"),
        ("n az el power_db note\n1 10 -3 4", "row 2: 4 cells under 5 headings"),
        ("azimuth_deg,elevation_deg,power\n0,0,1", "row 1: the header has no column power_db"),
        ("az,azimuth,el,power_db\n0,0,0,0", "row 1: the columns 'az' and 'azimuth'"),
        (HEADER, "no rows"),
        ("1,2,3", "no header"),
        ("\n", "empty"),
    ],
)
def test_faults_name_file_row_and_cause(text, message):
    with pytest.raises(InputError, match=f"^t.csv.*{message}"):
        read(text)


def test_row_limit():
    for count in (4, 5000):
        with pytest.raises(InputError, match="limit is 3 rows"):
            read(HEADER + "0,0,0\n" * count, max_rows=3)


def test_bare_numbers_are_read_only_where_allowed():
    table = read_table("t", XYZ, headerless=XYZ, text="# my axes\n2 0 0\n2 0 0\n0 3 4\n")
    assert table.directions().tolist() == [[1, 0, 0], [1, 0, 0], [0, 0.6, 0.8]]


def test_one_column_of_compass_angles_is_a_turntables_axes():
    table = read_table("t", POSE, text="positioner_azimuth_deg\n0\n90\n")
    axes = table.directions(Mounting(tilt_deg=45)) * 2**0.5
    np.testing.assert_allclose(axes, [[1, 0, 1], [0, -1, 1]], atol=1e-12)


def test_bare_rows_of_a_count_and_angles_are_refused():
    with pytest.raises(InputError, match="a count and two angles"):
        read_table("t", XYZ, headerless=XYZ, text="1,0,0\n2,1.6,0\n3,0,1\n4,1,1").directions()


def test_two_spellings_of_a_direction_must_agree():
    table = read_table("t", XYZ, ANGLES, text="x,y,z,az,el\n0,1,0,90,0\n0,1,0,0,0")
    with pytest.raises(InputError, match="row 3: .*different ways"):
        table.directions()


@seeded
@given(
    rows=st.lists(
        st.tuples(st.floats(-180, 360), st.floats(-90, 90), st.floats(-200, 50)),
        min_size=1,
        max_size=4,
    ),
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    order=st.permutations(range(4)),
    case=st.sampled_from([str.upper, str.title, str.lower]),
    above=st.sampled_from(["", "Room 2, Monday\n", "# a; b\n\n"]),
    minus=st.sampled_from("-\u2212"),
    quote=st.sampled_from(["", '"']),
)
def test_any_dialect_gives_the_exact_numbers(rows, dialect, order, case, above, minus, quote):
    delimiter, mark = dialect
    lines = [[*map(case, NAMES), "note"]]
    lines += [[*(repr(v).replace(".", mark).replace("-", minus) for v in r), "ok"] for r in rows]
    text = "\n".join(delimiter.join(quote + line[i] + quote for i in order) for line in lines)
    assert read(above + text).tolist() == [list(row) for row in rows]


@seeded
@given(st.sampled_from(["", HEADER, "az el power_db\n"]), st.text('019.,;-e"# \t\n°é', max_size=40))
@pytest.mark.filterwarnings("ignore::rulact.RulactWarning")
def test_any_text_gives_finite_numbers_or_an_input_error(header, body):
    with contextlib.suppress(InputError):
        assert np.isfinite(read(header + body)).all()
