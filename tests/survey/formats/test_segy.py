"""What the SEG-Y reader returns, what it warns of, and what it refuses to guess."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import segyio

from benchmarks.accuracy.forms import BY_COMPONENT, ORDER, SAME_SAMPLES, rotated, shuffled
from rfmap.errors import InputError, LimitError
from rfmap.running.cache import Cache
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.segy.layout import read_layout
from rfmap.survey.formats.segy.samples import SegyStore
from rfmap.survey.index import batches
from rfmap.survey.records import Defect

EXACT_FORMS = [
    "little-endian IBM floats", "16-bit integers", "24-bit integers", "IBM labelled IEEE",
    "little-endian SU", "any trace order", "a file for each station", "Z down, stated",
    "Z down, in the binary header", "no trace codes, byte given", "auxiliary and pressure traces",
]  # fmt: skip


@pytest.mark.parametrize("form", EXACT_FORMS)
def test_records_hold_exactly_the_samples_that_were_written(form, clean, opened, read):
    source = opened(SAME_SAMPLES[form](clean))
    records, first = read(source), clean.head[::3]
    assert np.array_equal(records.samples, clean.samples.reshape(-1, 3, 320))
    assert (
        source.geometry.stations.name[records.station].tolist() == first[233].astype(str).tolist()
    )
    assert source.geometry.shots.name[records.shot].tolist() == first[9].astype(str).tolist()
    east, north = (first[81] - first[73]) / 100, (first[85] - first[77]) / 100
    direction = np.radians(records.azimuth)
    assert records.offset * np.sin(direction) == pytest.approx(east.to_numpy(), abs=1e-3)
    assert records.offset * np.cos(direction) == pytest.approx(north.to_numpy(), abs=1e-3)


@pytest.mark.parametrize(
    "name", ["segy-files/Format1lsb.sgy", "segy-files/Format6msb.sgy", "obs-airgun/H1.segy"]
)
def test_samples_equal_those_of_segyio(name, data):
    layout = read_layout(data / name)
    form = (layout.header.order, layout.header.encoding, 240, layout.size)
    store = SegyStore(layout.path, layout.samples, 0.004, *form)
    ours = store.load(layout.addresses(np.arange(layout.traces)), layout.samples)
    endian = "little" if "lsb" in name else "big"
    with segyio.open(data / name, ignore_geometry=True, endian=endian) as peer:
        assert np.array_equal(ours, peer.trace.raw[:])


@pytest.mark.parametrize(
    ("form", "start"),
    [
        ("recording delay", 0.004),
        ("negative recording delay", -0.01),
        ("scaled recording delay", -0.01),
    ],
)
def test_reading_stops_at_a_time_after_the_shot(form, start, clean, opened, read):
    records = read(opened(SAME_SAMPLES[form](clean)), until=0.1)
    assert (records.start == start).all()
    assert start + 0.002 * (records.samples.shape[2] - 1) == pytest.approx(0.1)


def test_a_station_field_over_the_time_scalar_does_not_scale_the_delay(clean, opened, read):
    form = clean.taking(clean.head[233] == clean.head[233][0])
    form = form.having({109: 4, 213: 100}, headers="station = 213")
    assert (read(opened(form)).start == 0.004).all()


def test_the_weight_of_an_integer_trace_is_applied(clean, opened, read):
    records = read(opened(clean.having({169: clean.head.index % 3}, format=2)))
    assert np.array_equal(records.samples * [[1], [2], [4]], clean.samples.reshape(-1, 3, 320))


def test_bad_traces_are_marked_and_zeroed(clean, opened, read):
    samples = clean.samples.copy()
    samples[0, 50], samples[4, 60], samples[8] = np.nan, -np.inf, 3.0
    samples[9] = samples[9].clip(*np.array([-0.3, 0.3]) * np.abs(samples[9]).max())
    records = read(opened(clean.having(samples=samples).taking(clean.head.index != 13)))
    defects = records.defect.ravel()
    assert dict(zip(np.flatnonzero(defects), defects[defects > 0], strict=True)) == {
        0: Defect.NOT_FINITE, 4: Defect.NOT_FINITE, 8: Defect.DEAD, 9: Defect.CLIPPED,
        13: Defect.MISSING,
    }  # fmt: skip
    assert not records.samples[records.defect > 0].any()


@pytest.mark.parametrize("counts", [2, 10, 100, 1000])
def test_weak_or_oversampled_integer_traces_are_not_clipped(counts):
    phase = np.arange(2000) / np.array([[3], [20], [100], [300]])
    assert not find_defects(np.round(counts * np.sin(phase) * np.exp(-phase / 20))).any()


def test_a_file_cut_short_keeps_its_whole_traces(clean, opened, read, caplog):
    records = read(opened(clean.having(cut_bytes=2 * 1520 + 100)))
    assert len(records) == len(clean.head) // 3 - 1
    assert "cut short" in caplog.text


def test_one_damaged_header_costs_only_its_trace(clean, opened, read, caplog):
    damaged = clean.head.index == 0
    source = opened(clean.having({115: np.where(damaged, 9, 320), 117: np.where(damaged, 7, 2000)}))
    assert source.skipped == {"another sample interval": 1}
    assert np.array_equal(read(source).samples[1:], clean.samples.reshape(-1, 3, 320)[1:])


def test_one_unreadable_file_of_many_is_left_out(clean, tmp_path, open_survey, caplog):
    path = clean.having(split_by=9).write(tmp_path)
    (tmp_path / "3.sgy").write_bytes(b"")
    source = open_survey(path)
    assert (len(source.geometry.shots), source.skipped) == (15, {"unreadable file": 1})
    assert "3.sgy" in caplog.text


def test_files_that_disagree_on_polarity_are_refused(clean, tmp_path, open_survey):
    down = clean.having({9: clean.head[9] + 100}, binary={3257: 1})
    (tmp_path / "down.sgy").write_bytes(down.content())
    with pytest.raises(InputError, match="vertical_positive"):
        open_survey(clean.write(tmp_path))


def test_files_at_another_interval_are_resampled(clean, tmp_path, open_survey, read, caplog):
    def wave(interval, count):
        time = np.arange(count) * interval - 0.3
        return np.exp(-((time / 0.03) ** 2)) * np.sin(150 * time)

    one, rest = clean.taking(clean.head[9] == 1), clean.taking(clean.head[9] != 1)
    fine = one.having({117: 1000}, binary={3217: 1000}, samples=np.tile(wave(0.001, 640), (60, 1)))
    (tmp_path / "fine.sgy").write_bytes(fine.content())
    records = read(open_survey(rest.write(tmp_path)))
    assert records.samples[0, 0] == pytest.approx(wave(0.002, 320), abs=2e-3)
    assert "resampled" in caplog.text


def test_traces_left_out_are_counted_by_reason(clean, opened):
    form = SAME_SAMPLES["auxiliary and pressure traces"](clean)
    assert opened(form).skipped == {"pressure trace": 320, "auxiliary trace": 16}


def test_a_station_whose_traces_are_all_marked_dead_stays_in_the_geometry(clean, opened):
    killed = clean.head[233] == clean.head[233][0]
    source = opened(clean.having({29: clean.head[29].mask(killed, 2)}))
    assert (len(source.geometry.stations), source.skipped) == (20, {"marked dead": 48})


def test_uncoded_single_traces_are_vertical_only(clean, opened):
    assert not opened(clean.taking(clean.head[29] == 12).having({29: 1})).has_horizontals


def test_an_uncoded_record_that_lacks_a_trace_is_not_guessed_at(clean, opened, read):
    source = opened(clean.having({29: 1}, keys=ORDER).taking(clean.head.index != 0))
    assert source.skipped == {"component unknown": 2}
    assert np.array_equal(read(source).samples, clean.samples.reshape(-1, 3, 320)[1:])


def test_repeated_shots_are_joined_by_number_and_not_by_order(clean, opened, read):
    again = clean.having({9: clean.head[9] + 100}, samples=-clean.samples)
    records = read(opened(shuffled(clean.plus(again))))
    assert np.array_equal(records.samples.reshape(2, -1, 320), [clean.samples, -clean.samples])


AMBIGUOUS = {
    "sample_interval_ms": [
        lambda d: d.having({117: 4000}),
        lambda d: d.having({117: 0}, binary={3217: 0}),
    ],
    'component_order = ["inline", "vertical", "crossline"]': [
        lambda d: d.taking(np.arange(960).reshape(-1, 3)[:, [1, 0, 2]].ravel()).having({29: 1})
    ],
    "component_order names 3": [
        lambda d: d.plus(d.taking(d.head[29] == 12)).having({29: 1}, keys=ORDER)
    ],
    "files = { vertical": [lambda d: d.having({29: 1, 21: d.head[29]}, split_by=21)],
    "component_codes": [
        lambda d: rotated(d, (15, 17, 16)),
        lambda d: d.having({29: d.head.index % 3 + 1}),
        lambda d: d.having({29: d.head[29].replace(12, 1)}),
        lambda d: d.having({237: d.head.index % 3}, headers="component = 237"),
    ],
    "recording_delay_ms": [lambda d: d.having({109: (d.head[29] != 12) * 20})],
    "runs past the 240-byte": [lambda d: d.having(headers="station = 239")],
    "obsolete format 4": [lambda d: d.having(binary={3225: 4})],
    "do not fit the file": [lambda d: d.having(binary={3225: 3, 3221: 321})],
}


@pytest.mark.parametrize(
    ("setting", "form"), [(key, form) for key, forms in AMBIGUOUS.items() for form in forms]
)
def test_what_is_ambiguous_is_refused_with_the_setting_that_settles_it(
    setting, form, clean, opened
):
    with pytest.raises(InputError, match=r"\.sgy") as refusal:
        opened(form(clean))
    assert setting in str(refusal.value)


def test_a_header_that_implies_terabytes_is_refused(clean, opened):
    with pytest.raises(LimitError, match="2,000,000,000 samples"):
        opened(clean.having(binary={3501: ("B", 2), 3269: ("i", 2_000_000_000)}))


@pytest.mark.parametrize("sorted_by", [9, 233])
def test_a_large_survey_is_read_in_its_own_order_in_whole_gathers(
    sorted_by, clean, opened, monkeypatch
):
    monkeypatch.setattr(batches, "_CACHED_SAMPLES", 0)
    monkeypatch.setattr(batches, "_BATCH_RECORDS", 50)
    source = opened(clean.taking(np.argsort(-clean.head[sorted_by].to_numpy(), kind="stable")))
    gathers = [set(batch.shot if sorted_by == 9 else batch.station) for batch in source.batches]
    assert len(gathers) > 4
    assert sum(map(len, gathers)) == clean.head[sorted_by].nunique()
    spans = np.array([(batch.address.min(), batch.address.max()) for batch in source.batches])
    assert (np.diff(spans.ravel()) > 0).all()


def test_an_index_survives_the_cache_and_reads_from_many_threads(clean, opened, tmp_path):
    cache = Cache(tmp_path / "cache")
    cache.store("index", 1, opened(clean))
    (batch,) = cache.load("index", 1).batches
    with ThreadPoolExecutor(4) as pool:
        for records in pool.map(batch.read, [None] * 8):
            assert np.array_equal(records.samples.reshape(-1, 320), clean.samples)


def test_a_file_that_changes_after_indexing_is_not_read(clean, opened, read):
    source = opened(clean)
    source.files[0].write_bytes(clean.having(cut_bytes=5000).content())
    with pytest.raises(InputError, match="changed during the run"):
        read(source)


@pytest.mark.parametrize("mark", [2, 3], ids=["dead", "dummy"])
@pytest.mark.parametrize(
    "settings",
    [
        {"keys": ORDER},
        {"headers": "station = 233\ncomponent = 237"},
        {"split_by": 237, "files": BY_COMPONENT},
    ],
    ids=["by order", "by another byte", "by file"],
)
def test_marked_traces_are_always_left_out(mark, settings, clean, opened, read):
    marked = (clean.head[233] == clean.head[233][0]) & (clean.head[29] == 14)
    source = opened(clean.having({29: np.where(marked, mark, 1), 237: clean.head[29]}, **settings))
    assert source.skipped == {"marked dead": 16}
    assert (read(source).defect == Defect.MISSING).sum(axis=0).tolist() == [0, 16, 0]


def test_components_numbered_one_to_three_are_not_taken_for_dead(clean, opened):
    assert not opened(clean.having({29: clean.head.index % 3 + 1}, keys=ORDER)).skipped
