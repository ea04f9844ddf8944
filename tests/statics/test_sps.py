"""Statics go back to each target by that target's own rule, under the survey's own names."""

import numpy as np
import pandas as pd
import pytest
import segyio

import rfmap
from benchmarks.accuracy import delivery
from benchmarks.accuracy.forms import with_sps

LAYER = "\n[near_surface]\nthickness_m = 20\nvp_mps = 900\nrefractor_vp_mps = 2200\n"


@pytest.mark.parametrize(
    ("revision", "static", "edits"),
    [
        (2, slice(26, 30), {"    104.00      5.00  1": "    104.00      4.00  2",
                            "    104.00      1.00      5.001": "    104.00      1.00      4.001"}),
        (0, slice(28, 32), {"101             ": "NORTH A         "}),
    ],
    ids=["a point occupied twice", "revision 0, a line with a name"],
)  # fmt: skip
def test_the_surveys_own_sps_records_come_back_with_their_statics(
    revision, static, edits, cli, tmp_path
):
    clean = delivery.clean()
    form = with_sps(clean.taking(clean.head[9] <= 8), revision)
    if revision:  # the last point of the last line, which no relation names any more, is dead
        form = form.taking(form.head[13] <= 57)
        edits = edits | {"   46   583": "   46   553"}
    for old, new in edits.items():
        form = form.having(others={name: s.replace(old, new) for name, s in form.others.items()})
    out = tmp_path / "out"
    stations = rfmap.run(form.having(keys=LAYER).write(tmp_path), out).vintages[0].stations
    done = cli("export-statics", out, "--format", "sps", "--wave", "p", "--out", tmp_path / "p")
    assert done.status == 0
    given = form.others["small.r01"].splitlines()
    for path, column in (
        (out / "statics/2019.rps", "s_static_ms"),
        (tmp_path / "p", "p_static_ms"),
    ):
        lines = [line.rstrip() for line in path.read_text().splitlines()]
        records = [line for line in lines if line.startswith("R")]
        assert lines[0] == given[0] and sum("add it to trace times" in s for s in lines) == 1
        assert [s[: static.start] + "    " + s[static.stop :] for s in records] == given[1:]
        delay = stations.set_index([stations.geometry.x, stations.geometry.y])[column]
        expected = [-delay.get((float(s[46:55]), float(s[55:65])), np.nan) for s in records]
        found = [float(s[static].strip() or "nan") for s in records]
        assert found == pytest.approx(expected, abs=0.501, nan_ok=True)
        assert np.isfinite(found).sum() >= 19


@pytest.fixture
def shot(tmp_path):
    """One shot whose horizontals are 20 ms late, and a table that says so."""
    clean = delivery.clean()
    form = clean.taking(clean.head[9] == 1)
    times = 2.0 * np.arange(320) - 100 - 20 * (form.head[29].to_numpy()[:, None] != 12)
    first = form.head[::3]
    rows = {"station": first[233], "x": first[81] / 100, "y": first[85] / 100, "s_delay_ms": 20}
    pd.DataFrame(rows).to_csv(tmp_path / "statics.csv")
    return form.having(samples=np.exp(-((times / 8) ** 2)))


def test_seismic_unix_flattens_the_event_with_the_flags_that_are_stated(shot, cli, tmp_path):
    shot.having(su=True, order="<").write(tmp_path)
    arguments = "--statics", tmp_path / "statics.csv", "--out", tmp_path / "out.su"
    sign = int(cli("apply-statics", tmp_path / "all.su", *arguments).out.split("sign=")[1])
    with segyio.su.open(tmp_path / "out.su", ignore_geometry=True, endian="little") as file:
        source, group, total = (file.attributes(byte)[:] for byte in (99, 101, 103))
        # sustatic hdrs=1 gives out(t) = in(t + sign * tstat), or takes sstat + gstat for no tstat.
        moved = sign * np.where(total != 0, total, source + group)
        peaks = file.samples[file.trace.raw[:].argmax(axis=1)] - moved
    assert (peaks == 100).all()


def test_an_su_file_is_not_shifted_twice(shot, cli, tmp_path):
    shot.having(su=True, order="<").write(tmp_path)
    arguments = "--statics", tmp_path / "statics.csv", "--shift", "--out"
    assert cli("apply-statics", tmp_path / "all.su", *arguments, tmp_path / "1.su").status == 0
    assert "already" in cli("apply-statics", tmp_path / "1.su", *arguments, tmp_path / "2.su").err


@pytest.mark.parametrize("with_survey", [True, False])
def test_a_station_number_is_not_taken_for_the_time_scalar(with_survey, shot, cli, tmp_path):
    number = 91 + shot.head.index // 3
    form = shot.having({215: number}, binary={3501: ("B", 0)}, headers="station = 215")
    table = pd.read_csv(tmp_path / "statics.csv").assign(station=number[::3])
    table.to_csv(tmp_path / "statics.csv")
    survey = ["--survey", form.write(tmp_path)] * with_survey
    arguments = "--statics", tmp_path / "statics.csv", "--out", tmp_path / "out.segy"
    assert cli("apply-statics", tmp_path / "all.sgy", *arguments, *survey).status == 0
    with segyio.open(tmp_path / "out.segy", ignore_geometry=True) as file:
        assert (file.attributes(101)[:].reshape(-1, 3)[:, 1:] == -20).all()
