"""SEG-2 as recorders write it, against ObsPy where that can read it."""

import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmap.errors import InputError
from rfmap.survey.formats.seg2 import describe_seg2
from rfmap.survey.formats.seg2_file import read_seg2

SAMPLES = np.random.default_rng(0).integers(-30_000, 30_000, (6, 400))
TYPES = {1: "i2", 2: "i4", 3: "i2", 4: "f4", 5: "f8"}


def seg2(shared=(), own=lambda trace: (), code=4, order="<"):
    def strings(lines):
        parts = (struct.pack(f"{order}H", len(s.encode()) + 3) + s.encode() + b"\0" for s in lines)
        block = b"".join(parts) + bytes(2)
        return block + bytes(-len(block) % 4)

    blocks = []
    for trace, samples in enumerate(SAMPLES):
        usual = ["SAMPLE_INTERVAL 0.001", "SOURCE_LOCATION -5", f"RECEIVER_LOCATION {5 * trace}"]
        text, data = strings([*usual, *own(trace)]), samples.astype(order + TYPES[code]).tobytes()
        count = len(samples) * 4 // 5 if code == 3 else len(samples)
        fixed = struct.pack(f"{order}HHIIB", 0x4422, 32 + len(text), len(data), count, code)
        blocks.append(fixed.ljust(32, b"\0") + text + data)
    fixed = struct.pack(f"{order}4H6B", 0x3A55, 1, 24, 6, 1, 0, 0, 1, 10, 0).ljust(32, b"\0")
    starts = 32 + 24 + len(strings(shared)) + np.cumsum([0, *map(len, blocks[:-1])])
    return fixed + starts.astype(f"{order}u4").tobytes() + strings(shared) + b"".join(blocks)


@pytest.fixture
def source(write, open_survey):
    survey = 'name = "s"\ncrs = "local"\n[[vintage]]\nname = "a"\nfiles = "1.dat"'
    return lambda content: write("1.dat", content) and open_survey(write("s.toml", survey))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("code", "order"), [*((code, "<") for code in TYPES), (4, ">")])
def test_samples_equal_those_of_obspy(code, order, write):
    path = write("1.dat", seg2(code=code, order=order))
    peer = pytest.importorskip("obspy").read(path, format="SEG2")
    assert np.array_equal([one.decoded() for one in read_seg2(path).traces], peer)


@pytest.mark.parametrize("date", ["03/25/2021", "25 März 2021", "2021年3月25日", ""])
def test_no_spelling_of_a_date_or_a_number_stops_it(date, source, read):
    comma = ["SAMPLE_INTERVAL 0,002", "DESCALING_FACTOR 0,5", "DELAY -0,01"]
    found = source(seg2([f"ACQUISITION_DATE {date}", "ACQUISITION_TIME 1 pm"], lambda _: comma))
    records = read(found)
    assert (records.interval, records.start[0]) == (0.002, -0.01)
    assert np.array_equal(records.samples[:, 0], SAMPLES / 2)
    assert describe_seg2(found.files[0]).interval_ms == 2


@pytest.mark.parametrize("number", [0, 1])
def test_a_station_number_that_never_varies_is_ignored(number, source):
    def own(trace):
        return [f"RECEIVER_LOCATION {10 * trace} 20 50", f"RECEIVER_STATION_NUMBER {number}"]

    assert source(seg2(own=own)).geometry.stations.x.tolist() == [0, 10, 20, 30, 40, 50]


@given(at=st.integers(0, 10_000), lost=st.integers(1, 3000))
def test_lost_bytes_give_the_traces_before_them_or_a_refusal(tmp_path_factory, at, lost):
    content, path = seg2(), tmp_path_factory.getbasetemp() / "damaged.dat"
    path.write_bytes(content[:at] + content[at + lost :])
    with suppress(InputError):
        file = read_seg2(path)
        samples = [trace.decoded() for trace in file.traces]
        assert np.array_equal(samples, SAMPLES[: len(samples)])
        assert f"at trace {len(samples) + 1} of 6" in file.warnings[0]
