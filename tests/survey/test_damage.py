"""Damaged input is read or refused with a message: no other exception, no hang, no huge array."""

import os
import tracemalloc
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy.forms import ORDER, with_sps, with_tables
from rfmap.errors import InputError
from rfmap.survey.file import load_survey
from rfmap.survey.formats.segy.describe import describe_segy
from rfmap.survey.tables.lags import read_lags
from rfmap.survey.tables.overrides import read_overrides
from rfmap.survey.tables.reader import read_table

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
# For a longer search: RFMAP_EXAMPLES=2000 pytest tests/survey/test_damage.py
examples = settings(max_examples=int(os.environ.get("RFMAP_EXAMPLES", "30")), deadline=20_000)

TRACE_BYTES = 240 + 4 * 16
BINARY_FIELDS = [3216, 3220, 3224, 3254, 3256, 3268, 3272, 3500, 3504, 3506, 3520, 3528]
TRACE_FIELDS = [8, 12, 16, 28, 36, 40, 68, 70, 72, 76, 80, 84, 88, 108, 114, 116, 214, 232]
WORDS = st.sampled_from(
    [
        b"\0\0\0\0",
        b"\xff\xff\xff\xff",
        b"\x7f\xff\xff\xff",
        b"\x80\0",
        b"\0\1",
        b"\0\2",
        b"\0\3",
        b"\2",
    ]
) | st.binary(min_size=1, max_size=4)
TOKENS = st.sampled_from(
    [*"\",;\t\n #=-.[]{}\\'0", "", "1e999", "nan", "9" * 30, "\0", "é", "reject", "true", "-999.25"]
).map(str.encode) | st.binary(max_size=3)
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 12), TOKENS), min_size=1, max_size=3)


@contextmanager
def survived():
    tracemalloc.start()
    try:
        with suppress(InputError):
            yield
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


def edited(content, edits):
    for share, length, token in edits:
        at = int(share * len(content))
        content = content[:at] + token + content[at + length :]
    return content


@pytest.fixture(scope="module")
def tiny(clean):
    form = clean.taking((clean.head[9] <= 2) & (clean.head[233] % 1000 <= 2))
    return form.having(samples=form.samples[:, 100:116])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return lambda: tmp_path_factory.mktemp("damaged")


def read_all(source):
    for batch in source.batches:
        records = batch.read()
        assert np.isfinite(records.samples).all()
        assert np.isfinite([records.offset, records.azimuth, records.start]).all()


@pytest.mark.parametrize(
    "form",
    [
        lambda d: d.having(binary={3501: ("B", 2)}),
        lambda d: d.having({29: 1}, format=1, headers="", keys=ORDER, crs="local"),
    ],
)
@examples
@given(
    binary=st.lists(st.tuples(st.sampled_from(BINARY_FIELDS), WORDS), max_size=2),
    traces=st.lists(
        st.tuples(st.integers(-9, 47), st.sampled_from(TRACE_FIELDS), WORDS), max_size=4
    ),
    cut=st.just(0) | st.integers(0, 48 * TRACE_BYTES + 3600),
)
def test_damaged_segy_headers(form, tiny, folder, open_survey, binary, traces, cut):
    survey = form(tiny).write(folder())
    content = bytearray((path := survey.with_name("all.sgy")).read_bytes())
    for trace, byte, word in traces:  # a negative trace stands for all of them
        hit = range(48) if trace < 0 else [trace]
        binary = binary + [(3600 + number * TRACE_BYTES + byte, word) for number in hit]
    for at, word in binary:
        content[at : at + len(word)] = word
    path.write_bytes(content[: len(content) - cut])
    with survived():
        assert describe_segy(path).traces > 0
    with survived():
        read_all(open_survey(survey))


@pytest.mark.parametrize("form", [with_tables, lambda d: with_sps(d, 0), lambda d: with_sps(d, 2)])
@examples
@given(which=st.integers(0, 5), edits=EDITS, keep_columns=st.booleans())
def test_damaged_geometry_files(form, tiny, folder, open_survey, which, edits, keep_columns):
    delivery = form(tiny)
    survey = delivery.write(folder())
    path = survey.with_name(list(delivery.others)[which % len(delivery.others)])
    edits = [(at, len(token) if keep_columns else length, token) for at, length, token in edits]
    path.write_bytes(edited(path.read_bytes(), edits))
    with survived():
        read_all(open_survey(survey))


SURVEY = b"""name = "s"
crs = "EPSG:26913"
[headers]
station = { byte = 233, type = "int32" }
[rf]
lag_range_ms = [15, 80]
[[vintage]]
name = "2019"
table = "lags.csv"
[[vintage]]
name = "2021"
files = { vertical = "z*.sgy", inline = ["x.sgy"] }
"""
FILES = {
    "survey.toml": SURVEY,
    "lags.csv": b"station,x,y,lag_ms,lag_sd_ms\n1,590000,5478000,30.5,1\n2,590100,5478000,,\n",
    "survey.overrides.csv": b"vintage;station;lag_ms;lag_min_ms;reject\n2019;1;30,5;;\n;2;;9;yes\n",
}


@pytest.mark.parametrize("name", FILES)
@examples
@given(edits=EDITS)
def test_damaged_survey_files_and_tables(name, folder, edits):
    place = folder()
    for other, content in FILES.items():
        (place / other).write_bytes(edited(content, edits) if other == name else content)
    with survived():
        survey = load_survey(place / "survey.toml")
        assert read_overrides(survey)["reject"].dtype == bool
        if survey.vintage[0].table:
            assert read_lags(survey, survey.vintage[0]).geometry.x.notna().all()


@examples
@given(
    values=st.lists(st.floats(-900, 1e9), min_size=1, max_size=8),
    style=st.sampled_from([(",", "."), ("\t", "."), (" ", "."), (";", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_numbers_read_back_exactly_in_any_convention(folder, values, style, encoding):
    delimiter, mark = style
    rows = [f"{row}{delimiter}{repr(value).replace('.', mark)}" for row, value in enumerate(values)]
    (path := folder() / "t.txt").write_text("\n".join([f"station{delimiter}x", *rows]), encoding)
    assert read_table(path, texts=["station"], numbers=["x"])["x"].tolist() == values
