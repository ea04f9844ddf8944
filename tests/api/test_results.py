"""Results open as they were, show themselves briefly, and draw what they hold."""

import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio

import rfmap


@pytest.fixture(scope="module")
def folder(result):
    return next(path.parent for path in result.written if path.name == "run.json")


@pytest.fixture(scope="module")
def shown(result, rfs, records):
    model = result.profiles().model("103003")
    return [
        *(result, result.change(), result.raster("lag_ms"), result.profiles(), rfs, records),
        *(model, rfmap.model_receiver_function(model, 0.4, band_hz=(8, 60))),
    ]


def same_numbers(one, other):
    assert set(one) == set(other)
    for column in one.select_dtypes("number"):
        np.testing.assert_array_equal(one[column].astype(float), other[column].astype(float))


def test_what_is_opened_is_what_was_run(result, folder):
    opened = rfmap.open_results(folder)
    assert opened.survey.model_dump() == result.survey.model_dump()
    assert opened.grid == result.grid
    same_numbers(opened.stations(2021), result.stations("2021"))
    same_numbers(opened.change().stations, result.change("2021").stations)
    same_numbers(opened.profiles().layers, result.profiles("2019").layers)
    np.testing.assert_array_equal(
        opened.receiver_functions().radial, result.vintages[0].traces.stack[:, 1]
    )
    assert {s.name for s in opened.surfaces} == {s.name for s in result.surfaces}
    for surface in result.surfaces:
        again = opened.raster(surface.column, surface.scope[0])
        np.testing.assert_array_equal(again.value, surface.value.astype(np.float32))
        assert again.limits == pytest.approx(surface.limits)


def test_a_geopackage_opens_alone(result, folder, tmp_path):
    opened = rfmap.open_results(shutil.copy(folder / "small.gpkg", tmp_path / "a 'copy'.gpkg"))
    assert opened.change().shift_ms == pytest.approx(result.change().shift_ms)
    assert np.isnan(opened.change().shift_sd_ms)
    assert len(opened.receiver_functions("2021")) == 25


def test_xarray_places_each_cell_as_the_geotiff_does(result, folder):
    cells = result.raster("lag_sd_ms", "2021").to_xarray()
    with rasterio.open(folder / "rasters" / "lag_ms_2021_sd.tif") as image:
        assert image.xy(3, 7) == (cells.x[7], cells.y[3])
        np.testing.assert_allclose(cells, image.read(1, masked=True).filled(np.nan), rtol=1e-6)


def test_a_selection_keeps_rows_together(rfs):
    some = rfs.select([103003, "101001"])
    expected = rfs.to_xarray().sel(station=["103003", "101001"], component="radial")
    np.testing.assert_array_equal(some.radial, expected)
    assert some.stations["station"].tolist() == ["103003", "101001"]


def test_editing_a_table_leaves_the_result_alone(result):
    table = result.stations()
    table["lag_ms"] = 0
    assert (result.stations()["lag_ms"] > 0).all()


def test_each_result_has_a_repr_of_one_line(shown, survey):
    for one in [*shown, survey, rfmap.inspect(survey.vintage[0].files[0])]:
        assert type(one).__name__ in repr(one)
        assert len(repr(one)) < 100


def test_each_result_draws_on_the_axes_that_it_is_given(shown, pyplot):
    for one in shown:
        figure, ax = pyplot.subplots()
        assert one.plot(ax) is ax
        assert ax.has_data() and ax.get_xlabel() and ax.get_ylabel()
        assert pyplot.get_fignums() == [figure.number]
        figure.canvas.draw()
        pyplot.close(figure)


def test_pictures_hold_the_numbers_in_their_places(result, rfs, pyplot):
    image = result.raster("lag_ms").plot().images[0]
    west, south, east, north = result.grid.bounds
    assert (image.origin, tuple(image.get_extent())) == ("upper", (west, east, south, north))

    change = result.change()
    rings = next(one for one in change.plot().collections if one.get_label() == "significant")
    marked = change.stations[change["significant"]].geometry
    np.testing.assert_array_equal(rings.get_offsets(), marked.get_coordinates())

    picks = next(line for line in rfs.plot().lines if line.get_label() == "Ps")
    np.testing.assert_array_equal(picks.get_ydata(), rfs.stations["lag_ms"])

    layers = result.profiles().layers.query("station == '103003'")
    vs, depth = result.profiles().plot(station=103003).lines[0].get_data()
    np.testing.assert_allclose([vs[::2], depth[::2]], [layers["vs_mps"], layers["top_m"]])
    mark = result.profiles().plot_fit(station=103003).lines[-1].get_xdata()[0]
    assert mark == layers["lag_ms"].iloc[-2]


def test_site_classes_are_drawn_by_name(result, pyplot):
    drawn = {
        c.get_label(): len(c.get_offsets()) for c in result.plot(column="site_class").collections
    }
    assert drawn == {"C": 25}  # NEHRP: from 360 to 760 m/s


def test_a_name_is_never_read_as_mathematics(pyplot):
    points = pd.DataFrame({"x": np.arange(12) % 4 * 50, "y": np.arange(12) // 4 * 50})
    ax = rfmap.krige(points.assign(**{"$\\no$": points["x"] / 9}), "$\\no$").plot()
    ax.figure.canvas.draw()
    assert "no" in ax.figure.axes[1].get_ylabel()


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda r: r.stations("2020"), "Choose from '2019', '2021'"),
        (lambda r: r.change("2019"), "no monitor '2019'"),
        (lambda r: r.raster("lag"), "'lag_ms'"),
        (lambda r: rfmap.run(r.survey, progress=True), "such as print"),
        (lambda r: r.plot("lag_ms"), "not a matplotlib Axes"),
        (lambda r: r.plot(column="status"), "no column of numbers"),
        (lambda r: r.profiles().model(), "There are 25 stations"),
        (lambda r: r.receiver_functions().select(["101001", "10102"]), "Did you mean '101002'"),
    ],
)
def test_a_mistake_is_named_with_its_mend(result, pyplot, call, said):
    with pytest.raises(rfmap.InputError, match=said):
        call(result)
