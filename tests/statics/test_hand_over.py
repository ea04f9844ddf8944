"""The files that a processor loads, and their sign."""

import geopandas
import numpy as np
import pandas as pd
import pytest
import segyio
from hypothesis import example, given
from hypothesis import strategies as st

from rfmap.export.statics.files import statics_table
from rfmap.export.statics.forms import form_text, line_and_point
from rfmap.export.statics.segy import encode
from rfmap.survey.formats.segy.samples import ENCODINGS, decode

DELAYS_MS = np.array([12.4, -7.7, 30.0, 0.6, 21.3])
EVENT_MS = 100


def write_shot(path, sample_format=5, endian="big", time_scalar=0):
    """One shot on five stations. On the horizontals, a flat event is delayed by `DELAYS_MS`."""
    spec = segyio.spec()
    spec.samples, spec.tracecount = 2.0 * np.arange(150), 15
    spec.format, spec.endian = sample_format, endian
    with segyio.create(path, spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "A TEST SHOT"})
        for trace in range(15):
            station, code = trace // 3, (12, 14, 13)[trace % 3]
            time = spec.samples - EVENT_MS - (code != 12) * DELAYS_MS[station]
            file.trace[trace] = (1e4 * np.exp(-((time / 8) ** 2))).astype(file.dtype)
            file.header[trace] = {
                9: 1, 29: code, 73: 1000, 77: 5000, 81: 1100 + 10 * station, 85: 5000,
                115: 150, 117: 2000, 215: time_scalar,
            }  # fmt: skip
    return path


@pytest.fixture
def table(tmp_path):
    rows = {"station": list("abcde"), "x": 1100 + 10 * np.arange(5), "y": 5000}
    pd.DataFrame(rows | {"s_delay_ms": DELAYS_MS, "p_delay_ms": 4.0})[::-1].to_csv(
        tmp_path / "statics.csv", index=False
    )
    return tmp_path / "statics.csv"


def event_times(file):
    samples = file.trace.raw[:].astype(float) ** 2
    return (samples @ file.samples / samples.sum(axis=1)).reshape(5, 3)


@pytest.mark.parametrize(
    ("sample_format", "endian"), [(5, "big"), (1, "big"), (3, "big"), (2, "little"), (5, "little")]
)
def test_applying_the_statics_flattens_an_event(cli, table, tmp_path, sample_format, endian):
    shot, out = write_shot(tmp_path / "shot.sgy", sample_format, endian), tmp_path / "flat.sgy"
    original = shot.read_bytes()
    assert cli("apply-statics", shot, "--statics", table, "--out", out, "--shift").status == 0
    with segyio.open(out, ignore_geometry=True, endian=endian) as file:
        assert event_times(file) == pytest.approx(np.full((5, 3), EVENT_MS), abs=0.01)
        static, total = (file.attributes(byte)[:].reshape(5, 3) for byte in (101, 103))
        assert b"LATE IS NEGATIVE" in file.text[0] and b"A TEST SHOT" in file.text[0]
    assert static[:, 1].tolist() == total[:, 2].tolist() == [-12, 8, -30, -1, -21]
    assert (static[:, 0] == -4).all() and not total[:, 0].any()
    assert shot.read_bytes() == original


def test_without_shift_the_header_flattens_the_event_and_nothing_else_changes(cli, table, tmp_path):
    shot, out = write_shot(tmp_path / "shot.sgy", time_scalar=-10), tmp_path / "copy.sgy"
    assert cli("apply-statics", shot, "--statics", table, "--out", out).status == 0
    with segyio.open(out, ignore_geometry=True) as file:
        corrected = event_times(file) + file.attributes(101)[:].reshape(5, 3) / 10
    assert corrected[:, 1:] == pytest.approx(np.full((5, 2), EVENT_MS), abs=0.01)
    changed = np.flatnonzero(np.fromfile(shot, np.uint8) != np.fromfile(out, np.uint8))
    assert set((changed[changed >= 3200] - 3600) % (240 + 600) + 1) == {101, 102}


def test_a_station_with_no_static_is_left_alone_and_named(cli, table, tmp_path):
    table.write_text(table.read_text().replace("30.0", ""))
    shot, out = write_shot(tmp_path / "shot.sgy"), tmp_path / "flat.sgy"
    done = cli("apply-statics", shot, "--statics", table, "--out", out, "--shift")
    assert "1 stations have no S static" in done.err
    with segyio.open(out, ignore_geometry=True) as file:
        assert event_times(file)[2, 1] == pytest.approx(EVENT_MS + 30, abs=0.01)


def test_apply_statics_refuses_to_do_harm(cli, table, tmp_path):
    shot, once, out = write_shot(tmp_path / "shot.sgy"), tmp_path / "once.sgy", tmp_path / "out.sgy"

    def refusal(file, out):
        done = cli("apply-statics", file, "--statics", table, "--out", out, "--shift")
        assert done.status == 2
        return done.err

    cli("apply-statics", shot, "--statics", table, "--out", once, "--shift")
    assert "shifted this file's traces already" in refusal(once, out)
    assert "this file is an input" in refusal(shot, shot)
    table.write_text("station,x,y,s_delay_ms,s_correction_ms\na,1100,5000,12,12\n")
    assert "line 2: s_correction_ms is not the negative of s_delay_ms" in refusal(shot, out)
    table.write_text("station,x,y,s_delay_ms\na,9000,9000,12\n")
    assert "a static for no station of shot.sgy" in refusal(shot, out)
    table.write_text("station,x,y,s_delay_ms\na,1100,5000,40000\n")
    assert "overflow their header field" in refusal(shot, out)
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        "once.sgy",
        "shot.sgy",
        "statics.csv",
    ]


@given(
    st.sampled_from(sorted(ENCODINGS.values())),
    st.sampled_from("<>"),
    st.lists(st.integers(0, 127)),
)
@example("int16", ">", [])
def test_every_sample_format_reads_back(encoding, order, numbers):
    values = np.array([[1, *numbers]], float) * (1 if encoding.startswith("u") else -1)
    assert (decode(encode(values, encoding, order), encoding, order) == values).all()


def test_a_runs_own_table_undoes_the_true_delays_of_the_line(cli, reference_run, data, tmp_path):
    table, out = reference_run("line")[1] / "statics_2008.csv", tmp_path / "copy.sgy"
    arguments = "--statics", table, "--survey", data / "line" / "survey.toml", "--out", out
    assert cli("apply-statics", data / "line" / "line.sgy", *arguments).status == 0
    truth = pd.read_csv(data / "line" / "truth.csv", index_col="station")["s_delay_ms"]
    with segyio.open(out, ignore_geometry=True) as file:
        inline = file.attributes(29)[:] == 14
        left = file.attributes(101)[:][inline] + truth[file.attributes(233)[:][inline]]
    assert np.abs(left).max() < 2


def test_every_form_holds_the_correction_and_states_its_sign(cli, reference_run, tmp_path):
    folder = reference_run("line")[1]
    table = pd.read_csv(folder / "statics_2008.csv")
    assert (table["s_delay_ms"] > 0).all() and "late" in table["sign_convention"][0]
    files = {form: tmp_path / form for form in ("xy", "line-point", "sps")}
    for form, path in files.items():
        assert cli("export-statics", folder, "--format", form, "--out", path).status == 0
        assert "add it to trace times" in path.read_text()
    expected = table.assign(line=1, static=-table["s_delay_ms"])
    np.testing.assert_allclose(np.loadtxt(files["xy"]), expected[["x", "y", "static"]])
    numbered = expected[["line", "station", "static"]]
    np.testing.assert_allclose(np.loadtxt(files["line-point"]), numbered)
    records = [row for row in files["sps"].read_text().splitlines() if row[0] == "R"]
    columns = {
        "line": (2, 11),
        "station": (12, 21),
        "static": (27, 30),
        "x": (47, 55),
        "y": (56, 65),
    }
    for name, (first, last) in columns.items():
        found = [float(row[first - 1 : last]) for row in records]
        assert found == pytest.approx(list(expected[name]), abs=0.5 if name == "static" else 0.06)
    assert (folder / "statics" / "2008.rps").read_bytes() == files["sps"].read_bytes()


def test_export_statics_names_the_vintages_and_needs_a_run(cli, reference_run, tmp_path):
    out = tmp_path / "statics.txt"
    wrong = cli("export-statics", reference_run("line")[1], "--vintage", "1999", "--out", out)
    assert wrong.status == 2 and "one of: 2008" in wrong.err
    assert "no run.json" in cli("export-statics", tmp_path, "--out", out).err


def test_stacks_open_in_segyio_at_their_places(reference_run):
    result, folder = reference_run("line")
    stack = result.vintages[0].proof.depth_varying.after
    assert len(list((folder / "stacks").glob("2008_*.sgy"))) == 7
    with segyio.open(folder / "stacks" / "2008_ccp_after.sgy", ignore_geometry=True) as file:
        np.testing.assert_array_equal(file.trace.raw[:], stack.samples)
        np.testing.assert_allclose(file.samples, 1000 * stack.times)
        np.testing.assert_allclose(file.attributes(185)[:] / 100, stack.y, atol=0.01, rtol=0)


@pytest.mark.parametrize(
    ("names", "digits", "last"),
    [
        (["7-101", "8-101.5"], None, [8, 101.5]),
        (["101001", "101002", "102001", "102002"], None, [102, 2]),
        ([str(number) for number in range(950, 1250)], None, [1, 1249]),
        (["101001", "101002"], 3, [101, 2]),
        (["590001_5478002", "590011_5478002"], None, [1, 2]),
    ],
)
def test_line_and_point_come_from_the_station_names(names, digits, last):
    assert line_and_point(names, digits)[0].iloc[-1].tolist() == last


def test_a_survey_in_feet_gets_feet_and_an_unknown_static_is_never_zero():
    feet = geopandas.points_from_xy([2_300_000, 2_300_100], [7_000_000] * 2, crs="EPSG:2276")
    columns = {"station": ["1", "2"], "status": "ok", "reason": "", "s_static_ms": [20, np.nan]}
    table = statics_table(geopandas.GeoDataFrame(columns, geometry=feet).to_crs(32614), "EPSG:2276")
    assert table["status"].tolist() == ["ok", "no_data"]
    only = np.loadtxt(form_text(table, "xy", "s").splitlines())
    assert only == pytest.approx([2_300_000, 7_000_000, -20], abs=0.01)
    assert form_text(table, "sps", "s").splitlines()[-1][26:30] == "    "
