"""miniSEED, SAC, SEG-D and K-NET are read as ObsPy reads them, and damage costs only its part."""

import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import continuous
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.archive import SCANNERS, join_files
from rfmap.survey.formats.kinds import file_format

pytestmark = pytest.mark.filterwarnings("ignore:::obspy")
obspy = pytest.importorskip("obspy")

START = continuous.START
WALK = np.cumsum(np.random.default_rng(0).integers(-1, 2, 6000) * 2 ** (np.arange(6000) // 300))


def opened(path):
    contents = SCANNERS[file_format(path)](path)
    return contents, join_files({path: contents})


def cut(archive, code, first, count, interval=0.002):
    rows = [row for row, channel in enumerate(archive.channels) if channel.code == code][:1] or [-1]
    return archive.timeline.cut(np.array(rows), np.array([first]), count, interval).samples[0]


def miniseed(samples, code="DPZ", **options):
    header = {"channel": code, "starttime": obspy.UTCDateTime(START), "delta": 0.002}
    obspy.Trace(samples, header).write(content := io.BytesIO(), format="MSEED", **options)
    return content.getvalue()


@pytest.mark.parametrize("byteorder", "<>")
@pytest.mark.parametrize(
    ("encoding", "kind"),
    [("STEIM1", "i4"), ("STEIM2", "i4"), ("INT32", "i4"), ("INT16", "i2"), ("FLOAT32", "f4"),
     ("FLOAT64", "f8")],
)  # fmt: skip
def test_any_window_of_interleaved_miniseed_is_what_was_written(write, encoding, kind, byteorder):
    samples = WALK.astype(kind)
    records = [
        np.frombuffer(
            miniseed(one, code, encoding=encoding, byteorder=byteorder, reclen=256), "V256"
        )
        for one, code in ((samples, "DPZ"), (samples[::-1].copy(), "DPN"))
    ]
    order = np.argsort(np.concatenate([np.arange(len(each)) for each in records]), kind="stable")
    contents, archive = opened(write("day.128", np.concatenate(records)[order].tobytes()))
    assert (len(contents.segments), contents.damage) == (2, "")
    expected = np.pad(samples.astype("f4"), 50, constant_values=np.nan)
    for first in range(-50, 5750, 290):
        found = cut(archive, "DPZ", START + 0.002 * first, 300)
        np.testing.assert_array_equal(found, expected[50 + first :][:300])


@pytest.mark.parametrize(
    "name",
    ["mseed/tests/data/gaps.mseed", "mseed/tests/data/fullseed.mseed",
     "mseed/tests/data/SRO_encoding.mseed", "mseed/tests/data/various_noise_records.mseed",
     "mseed/tests/data/BW.BGLD.__.EHE.D.2008.001.first_10_records", "sac/tests/data/test.sac.swap",
     "nied/tests/data/test.knet"],
)  # fmt: skip
def test_the_files_that_obspy_ships_are_read_as_it_reads_them(name):
    if not (path := Path(obspy.__file__).parent / "io" / name).exists():
        pytest.skip("this ObsPy comes without its test files")
    contents, archive = opened(path)
    assert not contents.damage
    for trace in obspy.read(path):
        stats = trace.stats
        found = cut(archive, stats.channel, stats.starttime.timestamp, len(trace), stats.delta)
        np.testing.assert_array_equal(found, trace.data.astype("f4"))


def test_the_fairfield_samples_equal_obspys(data):
    _, archive = opened(path := data / "nodes" / "3ch.fcnt")
    stream = obspy.read(path, format="rg16", merge=True)
    assert len(stream) == 3
    for trace in stream:
        code = {"2": "Z", "3": "X", "4": "Y"}[trace.stats.channel[-1]]
        found = cut(archive, code, trace.stats.starttime.timestamp, 30_000)
        np.testing.assert_array_equal(found, trace.data)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*.fcnt", (6, 15_000, 2, "2017-08-09T16:00:00.38Z", 3)),
        ("*.segd", (359, 251, 4, "2021-05-08T20:06:00Z", 1)),
    ],
)
def test_inspect_describes_both_makers(data, cli, pattern, expected):
    found = json.loads(cli("inspect", *(data / "nodes").glob(pattern), "--json").out)
    keys = ("traces", "samples", "interval_ms", "start_time")
    assert (*map(found.get, keys), len(found["channels"])) == expected
    assert (found["format"], found["warnings"]) == ("SEG-D", [])


def segd(samples):
    firsts = range(0, len(samples), 200)
    traces = [(2, START + 0.002 * first, samples[first:][:200]) for first in firsts]
    return continuous.fairfield(traces, line=1, point=2, x=5, y=6)


def test_another_dialect_of_segd_is_refused_by_name(write, cli):
    content = bytearray(segd(WALK))
    content[2:4], content[16], content[42:44] = b"\x80\x36", 0x13, b"\3\0"
    finished = cli("inspect", write("a.dat", bytes(content)))
    assert finished.status == 2
    assert "revision 3.0, format code 8036, from manufacturer 13" in finished.err


WHOLE = {
    "DPZ": miniseed(WALK.astype("i4"), encoding="STEIM2", reclen=512),
    "DPN": miniseed(WALK.astype("i4"), "DPN", encoding="INT32", reclen=512),
    "Z": segd(WALK),
}
# For a longer search: RFMAP_EXAMPLES=5000 pytest tests/survey/formats/test_timed_formats.py
examples = settings(max_examples=int(os.environ.get("RFMAP_EXAMPLES", "40")))
_SHARE = st.floats(0, 1, exclude_max=True)


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.mark.parametrize("code", WHOLE)
@examples
@given(place=_SHARE, lost=st.integers(0, 700), junk=st.binary(max_size=300), cut_off=st.booleans())
@example(place=0.99609375, lost=378, junk=b"", cut_off=False)  # only zeros are left of the tail
@example(place=0.5, lost=384, junk=b"", cut_off=False)  # the front of one record on another's end
def test_bytes_lost_or_gained_cost_only_their_part(scratch, code, place, lost, junk, cut_off):
    whole = WHOLE[code]
    at = 400 + int(place * (len(whole) - 1200))
    # Plain samples that are overwritten, and leave the records in step, cannot be told.
    junk += b"!" * (len(junk) == lost or (code == "DPN" and (len(junk) - lost) % 512 == 0))
    content = whole[:at] if cut_off else whole[:at] + junk + whole[at + lost :]
    (path := scratch / f"{hash(content)}.{'segd' if code == 'Z' else 'mseed'}").write_bytes(content)
    try:
        contents, archive = opened(path)
    except InputError:
        assert at < 2000
        return
    found = cut(archive, code, START, len(WALK))
    read = np.isfinite(found)
    np.testing.assert_array_equal(found[read], WALK.astype("f4")[read])
    assert read.sum() >= (len(WALK) * (at / len(whole) - 0.2) if cut_off else len(WALK) - 2200)
    assert contents.damage or cut_off or read.all() or (len(junk) - lost) % 128 == 0


@pytest.mark.parametrize("code", WHOLE)
@examples
@given(flips=st.lists(st.tuples(_SHARE, st.integers(0, 255)), min_size=1, max_size=30))
def test_changed_bytes_end_in_samples_or_an_input_error(scratch, code, flips):
    content = bytearray(WHOLE[code])
    for place, value in flips:
        content[int(place**3 * len(content))] = value
    (path := scratch / f"{hash(bytes(content))}.{'segd' if code == 'Z' else 'mseed'}").write_bytes(
        content
    )
    try:
        _, archive = opened(path)
    except InputError as error:
        assert path.name in str(error)
    else:
        assert cut(archive, code, START, len(WALK)).shape == WALK.shape


def test_a_compressed_record_that_does_not_add_up_is_a_gap_and_is_named(write, caplog):
    content = bytearray(WHOLE["DPZ"])
    content[3 * 512 + 203] ^= 1
    found = cut(opened(write("a.mseed", bytes(content)))[1], "DPZ", START, len(WALK))
    assert 0 < np.isnan(found).sum() < 750
    np.testing.assert_array_equal(found[np.isfinite(found)], WALK.astype("f4")[np.isfinite(found)])
    assert "a.mseed: the record at byte 1,536 is damaged" in caplog.text


def test_a_sac_file_cut_short_keeps_what_is_there(write):
    obspy.Trace(WALK.astype("f4"), {"delta": 0.002}).write(content := io.BytesIO(), format="SAC")
    contents, archive = opened(write("a.sac", content.getvalue()[:4634]))
    assert "1,000 of its 6,000 samples" in contents.damage
    np.testing.assert_array_equal(cut(archive, "", 0.0, 1000), WALK[:1000])
