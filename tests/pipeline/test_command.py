"""``rfmap run`` and ``rfmap update`` as a user calls them."""

import json
import subprocess
import sys

import geopandas as gpd
import pyogrio
import pytest


def test_a_run_writes_every_output_and_an_update_reads_no_records(cli, survey, reads):
    out = survey.with_name("results é")
    done = cli("run", survey, "--out", out)
    assert done.status == 0
    assert "2019: stations measured 36, doubtful 0" in done.out
    assert "progress: 100% Reading 2021" in done.err
    names = ["synthetic.gpkg", "synthetic.qgz", "map.html", "report.html", "run.json"]
    names += ["statics_2021.csv", "first_breaks_2019.csv", "rasters/d_lag_ms_2021_2019_sd.tif"]
    assert [name for name in names if not (out / name).is_file()] == []
    layers = set(pyogrio.list_layers(out / "synthetic.gpkg")[:, 0])
    assert {"stations_2019", "stations_2021", "change_2021_2019", "zones_2021_2019"} <= layers
    assert json.loads((out / "run.json").read_text())["vintages"][0]["in_force"]["band_hz"]

    reads.clear()
    survey.with_suffix(".overrides.csv").write_text("vintage,station,lag_ms\n2019,101001,41\n")
    assert cli("update", out).status == 0
    assert not reads
    assert gpd.read_file(out / "synthetic.gpkg", layer="stations_2019")["lag_ms"][0] == 41


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("2021.sgy", "2022.sgy", "2022.sgy"),
        ("2021.sgy", "truth.csv", "truth.csv"),
        ("inline_azimuth_deg", "inline_azimut_deg", "inline_azimuth_deg"),
        ("[headers]", "[rf]\nlag_range_ms = [80, 15]\n[headers]", "smaller value first"),
        ("[headers]", "[rf]\nlag_range_ms = [15, 80000]\n[headers]", "End the range by"),
        ("[headers]", "[rf]\nband_hz = [5, 900]\n[headers]", "nothing above 250 Hz"),
        ("[headers]", "[map]\ncell_m = 0.001\n[headers]", "cell_m"),
    ],
)
def test_bad_input_ends_with_status_2_and_says_what_to_do(cli, survey, old, new, said):
    survey.write_text(survey.read_text().replace(old, new, 1))
    done = cli("run", survey, "--out", survey.with_name("out"))
    assert done.status == 2
    assert said in done.err[done.err.index("error: ") :]
    assert not survey.with_name("out").joinpath("run.json").exists()


@pytest.mark.parametrize("broken", ["2021.sgy", "refraction_model.csv", "survey.overrides.csv"])
def test_a_bad_file_is_refused_before_any_record_is_read(cli, survey, reads, broken):
    survey.with_name(broken).write_text("Dear colleague,\nthe data will follow.\n" * 200)
    done = cli("run", survey, "--out", survey.with_name("out"))
    assert done.status == 2 and broken in done.err
    assert not reads


def test_help_loads_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "rfmap", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "scipy", "pydantic", "matplotlib"}


def test_a_slipped_digit_in_a_coordinate_is_named_and_does_not_stop_the_run(cli, tmp_path):
    rows = [[n, 590_000 + n % 4 * 80, 5_478_000 + n // 4 * 80, 30 + n % 5] for n in range(12)]
    rows[0][1] /= 10
    table = "\n".join(",".join(map(str, row)) for row in rows)
    (tmp_path / "lags.csv").write_text(f"station,x,y,lag_ms\n{table}")
    keys = 'name = "a"\ncrs = "EPSG:26913"\n[[vintage]]\nname = "b"\ntable = "lags.csv"'
    (tmp_path / "survey.toml").write_text(keys)
    done = cli("run", tmp_path / "survey.toml", "--out", tmp_path / "out")
    assert done.status == 0
    assert "x = 59000, y = 5478000, lie far from all the others" in done.err
