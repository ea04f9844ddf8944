"""What the headings and the rows under them say of a table's coordinates."""

import pytest

from rfmap.errors import InputError
from rfmap.survey.tables.reader import read_table

# On the central meridian of UTM zone 13, where 45° north is 4,982,950.4 m from the equator.
BOTH = "Easting,Northing,Lat,Lon\n500000,4982950.4,45,-105\n"


def place(path, crs, axes=("x", "y")):
    return read_table(path, numbers=axes, crs=crs, positions=axes).to_numpy().ravel().tolist()


def test_the_pair_of_columns_that_suits_the_crs_is_taken(write):
    assert place(write("a.csv", BOTH), "EPSG:4326") == [-105, 45]
    assert place(write("a.csv", BOTH), "EPSG:26913") == [500_000, 4_982_950.4]


def test_longitude_and_latitude_are_projected_unless_their_datum_matters(write):
    path = write("a.csv", "Lat,Lon\n45,-105\n")
    assert place(path, "EPSG:26913") == pytest.approx([500_000, 4_982_950.4], abs=0.1)
    assert place(path, "EPSG:26713") == [-105, 45]  # for the check of coordinates to refuse


@pytest.mark.parametrize(("heading", "crs"), [("{}_ft", "local"), ("{} (km)", "EPSG:26913")])
def test_a_heading_in_another_unit_than_the_crs_is_refused(write, heading, crs):
    axes = tuple(map(heading.format, "EN"))
    with pytest.raises(InputError, match=r"but the crs .* is in metres"):
        place(write("a.csv", f"{','.join(axes)}\n1,2\n"), crs, axes)


@pytest.mark.parametrize("rows", ["mE,mN", "м,м", "Rechtswert,Hochwert\nMeter,Meter"])
def test_rows_of_words_under_the_header_are_passed_over(write, rows):
    assert place(write("a.csv", f"x,y\n{rows}\n1,2\n"), "local") == [1, 2]
