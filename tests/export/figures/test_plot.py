"""``rfmap plot``, and the receiver lines that it finds."""

import shutil

import numpy as np
import pytest
from geopandas import GeoDataFrame, points_from_xy
from PIL import Image

from rfmap.export.figures.lines import line_through
from rfmap.export.figures.station import StationPicture
from tests.export.surveys import HOSTILE


@pytest.fixture(scope="module")
def patch(reference_run, tmp_path_factory):
    """A copy of the run, since plots are written beside it."""
    out, copy = reference_run("patch")[1], tmp_path_factory.mktemp("plots")
    for name in ("patch.gpkg", "run.json"):
        shutil.copy(out / name, copy)
    return copy


def test_station_is_drawn_beside_the_results(cli, patch):
    done = cli("plot", patch, "--station", "0105005", "--vintage", "2021")
    picture = patch / "plots" / "station_105005_2021.png"
    assert (done.status, done.out) == (0, f"Wrote {picture}\n")
    pixels = np.asarray(Image.open(picture).convert("RGB"))
    assert (pixels == (0xD5, 0x5E, 0x00)).all(axis=-1).sum() > 200  # the pick


@pytest.mark.parametrize("line", ["103", "103007"])
def test_line_is_named_by_its_number_or_by_a_station_on_it(cli, patch, line):
    assert "section_103001_103012_2019.png" in cli("plot", patch, "--line", line).out


def test_format_follows_the_name_of_the_file(cli, patch, tmp_path):
    assert cli("plot", patch / "patch.gpkg", "--out", tmp_path / "new" / "a.PDF").status == 0
    assert (tmp_path / "new" / "a.PDF").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--station", "15005"], "105005"),
        (["--station", "108003"], "no records"),
        (["--line", "999"], "begins with '999'"),
        (["--vintage", "2020"], "'2019', '2021'"),
        (["--station", "105005", "--line", "105"], "Give one of them"),
        (["--out", "patch.gpkg"], ".png, .pdf or .svg"),
    ],
)
def test_mistakes_are_named(cli, patch, arguments, words):
    done = cli("plot", patch, *arguments)
    assert done.status == 2
    assert words in done.err


def test_table_of_lags_has_nothing_to_draw(cli, changed):
    done = cli("plot", changed[1])
    assert done.status == 2
    assert "table of lags" in done.err


def test_name_is_not_read_as_mathematics(reference_run):
    vintage = reference_run("patch")[0].vintages[0]
    stations = vintage.stations.assign(station=HOSTILE[3] + "観測", lag_ms=np.nan)
    drawn = StationPicture.of(HOSTILE[0], stations, vintage.traces, 5).draw("svg").decode()
    assert "$x^$" in drawn
    assert "<script" not in drawn


def stations_at(x, y, names):
    return GeoDataFrame({"station": [str(name) for name in names]}, geometry=points_from_xy(x, y))


@pytest.mark.parametrize("serpentine", [False, True])
@pytest.mark.parametrize("azimuth", [0, 37, 90])
def test_lines_are_found_at_any_azimuth_in_any_row_order(serpentine, azimuth):
    random = np.random.default_rng(0)
    line, point = np.divmod(np.arange(60), 12)
    along = np.where(serpentine & (line % 2 == 1), 11 - point, point)
    place = (30 * along + 30j * line + random.normal(0, 1, 60)) * np.exp(1j * np.radians(azimuth))
    order = random.permutation(60)
    stations = stations_at(place.real[order], place.imag[order], order + 1)
    for row in range(60):
        found = order[line_through(stations, row)]
        assert found.tolist() == np.flatnonzero(line == line[order[row]]).tolist()


def test_names_that_follow_no_line_give_a_strip_through_the_station():
    y, x = np.divmod(np.arange(200), 20)
    stations = stations_at(10.0 * x, 10.0 * y, np.random.default_rng(0).permutation(200))
    rows = line_through(stations, 87)
    assert 87 in rows
    assert set(y[rows]) == {4}
    assert len(rows) == 20
