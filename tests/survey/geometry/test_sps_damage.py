"""An SPS file that has lost or gained bytes puts no trace at a wrong place."""

import os
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy.forms import with_sps
from rfmap.errors import InputError
from rfmap.survey.geometry.sps import read_sps

examples = settings(max_examples=int(os.environ.get("RFMAP_EXAMPLES", "40")), deadline=5000)
FIELDS = {
    "receivers": ["line_name", "point", "turn", "x", "y"],
    "sources": ["line_name", "point", "turn", "x", "y"],
    "relations": ["record", "source_point", "first_channel", "last_channel", "line_name"],
}


@pytest.fixture(scope="module", params=[0, 2], ids=["revision 0", "revision 2.1"])
def files(request, clean, tmp_path_factory):
    form = with_sps(clean.taking(clean.head[9] <= 10), request.param)
    folder = form.write(tmp_path_factory.mktemp("sps")).parent
    paths = [folder / name for name in form.others]
    return paths, read_sps(paths)


@examples
@given(
    which=st.integers(0, 2),
    place=st.integers(0, 10**6),
    lost=st.integers(0, 5) | st.integers(0, 200) | st.just(10**6),
    gained=st.sampled_from([b"", b"", b" ", b"7", b"\t", b"\n", b"\0\0", b"\xff"]),
)
def test_damage_gives_true_records_or_a_refusal(files, which, place, lost, gained):
    paths, whole = files
    content, damaged = paths[which].read_bytes(), paths[which].with_suffix(".damaged")
    kept = len(b"".join(content.splitlines(keepends=True)[:6]))  # these show what is usual
    at = kept + place * 7919 % (len(content) - kept)
    # Nothing shows damage that leaves every field in its columns.
    columns = lost - content[at : at + lost].count(b"\r")  # a carriage return fills none
    in_step = (columns - len(gained)) % (len(content.splitlines()[-1]) + 1) == 0
    if in_step or (gained == b"7" and at + lost >= len(content) - 2):
        return
    damaged.write_bytes(content[:at] + gained + content[at + lost :])
    with suppress(InputError):
        sps = read_sps([damaged if path == paths[which] else path for path in paths])
        for kind, fields in FIELDS.items():
            found, true = getattr(sps, kind), getattr(whole, kind)
            more = ["first_point", "last_point"] if kind == "relations" else ["elevation"]
            if len(found):
                rows = found[fields + more].dropna().merge(true, how="left", indicator=True)
                assert np.all(rows["_merge"] == "both")


def test_one_point_number_on_two_lines_is_two_stations_whatever_its_index(write):
    rows = [("R", 11, 1, 0), ("R", 12, 2, 50), ("S", 1, 1, 90)]
    text = (
        f"{kind}{line:10}{101:10}  {index:<23}{x:9.1f}{0:10.1f}" for kind, line, index, x in rows
    )
    names = read_sps([write("all.sps", "\n".join(text))]).receivers.name
    assert names.tolist() == ["11-101", "12-101"]
