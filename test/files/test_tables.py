"""Tables as loggers and spreadsheets write them: read rightly, or refused with the cause."""

import math

import pytest

from fasnmpc_ros import InputError
from fasnmpc_ros.files.columns import Column
from fasnmpc_ros.files.table import Table

WANTED = {
    "t": Column("time", ["t", "time"]),
    "speed": Column("speed", ["speed", "velocity"], ["gps_speed"]),
    "accel": Column("acceleration", ["accel"], ["y_accel", "lat_acc"]),
}
ROWS = [{"t": 0.0, "speed": 72.5, "accel": -0.5}, {"t": 0.5, "speed": 73.0, "accel": 0.25}]
BODY = "0,72.5,-0.5\n0.5,73,0.25\n"
NAMES = "time,speed,accel\n"
VBO = """File created on 01/02/2025 @ 10:00

[header]
satellites
time
velocity knots
Lat accel g
Gear
Y_Accel

[channel units]

m/s\u00b2

[comments]
time speed accel

[column names]
sats time velocity Latacc Gear Y_Accel

[data]
008 105959.90 072.500 +0000.11 3  -5.000000E-01
008 110000.00 073.000 +0000.12 3  +2.500000E-01
"""


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "table").write_text(text, encoding)
    return Table(tmp_path / "table", WANTED)


@pytest.mark.parametrize(
    "text",
    [
        '"Format","A logger"\n\n' + NAMES * 2 + 's,km/h,g\n"","1","2"\n\n' + BODY,
        NAMES + "s,km/h,g\n,gps,calc\n" + BODY,
        NAMES + "clock,gps,calc\n[s],[km/h],[g]\n" + BODY,
        NAMES + "s,km/h,g\n" + BODY.replace("\n", "\n" + NAMES + "s,km/h,g\n", 1),
    ],
)
def test_rows_under_the_names_belong_to_the_header(tmp_path, text):
    read = table(tmp_path, text)
    assert (list(read.rows()), read.warnings()) == (ROWS, [])
    assert read.units == {"t": "s", "speed": "km/h", "accel": "g"}


@pytest.mark.parametrize(
    ("names", "ignored"),
    [("time,velocity,accel,_velocity", "_velocity"), ("time,speed,accel,GPS Speed", "GPS Speed")],
)
def test_the_better_of_two_names_wins_and_the_other_is_listed(tmp_path, names, ignored):
    read = table(tmp_path, names + "\n" + BODY.replace("\n", ",9\n"))
    assert (list(read.rows()), read.ignored()) == (ROWS, [ignored])


def test_a_vbox_file_has_its_units_in_two_sections(tmp_path):
    read = table(tmp_path, VBO.replace("\n", "\r\n"), "cp1252")
    assert read.units == {"t": "hhmmss", "speed": "knots", "accel": "m/s\u00b2"}
    assert [(row["speed"], row["accel"]) for row in read.rows()] == [(72.5, -0.5), (73, 0.25)]
    assert read.ignored() == ["sats", "Latacc", "Gear"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (VBO.replace("+0000.11 ", ""), "line 22: it has 5 cells, but the header has 6"),
        (VBO.partition("[data]")[0], r"no \[data\] section"),
        (NAMES + "#DIV/0!,1,2\n" + BODY, "line 2: '#DIV/0!' in column 'time'"),
        ('time,speed,note\n0,1,"open\n1,2,x\n2,3,y"\n3,4,z\n', "line 2: a quote is not closed"),
    ],
)
def test_a_row_that_would_be_lost_or_shifted_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        list(table(tmp_path, text).rows())


def test_a_short_row_is_named(tmp_path):
    read = table(tmp_path, NAMES + "0,1\n" + BODY)
    assert list(read.rows()) == [{"t": 0, "speed": 1}, *ROWS]
    assert "first in line 2" in read.warnings()[0]


def test_the_decimal_mark_may_first_show_far_down(tmp_path):
    rows = list(table(tmp_path, "time\tspeed\n" + "1\t0\n" * 400 + "2\t1.500\n").rows())
    assert rows[-1]["speed"] == 1.5


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("10:56:50.25", 39410.25),
        ("56:50.2", 3410.2),
        ("1970-01-02T00:00:01.1234567Z", 86401.1234567),
    ],
)
def test_times_of_day_and_dates(tmp_path, cell, seconds):
    assert math.isclose(next(table(tmp_path, f"{NAMES}{cell},1,2\n").rows())["t"], seconds)


@pytest.mark.parametrize(
    "text",
    [
        VBO.replace("\n\n[comments]", "\n\n\n\n[comments]"),
        VBO.replace("Gear\nY", "Solution type\nGear\nY"),
        VBO.replace("Y_Accel\n\n", "Y_Accel\navisynctime\n\n", 1),
        VBO.replace("\n", "\r\r\n"),
    ],
)
def test_further_blank_lines_and_titles_shift_no_unit_of_a_vbox_file(tmp_path, text):
    assert table(tmp_path, text).units == {"t": "hhmmss", "speed": "knots", "accel": "m/s\u00b2"}
