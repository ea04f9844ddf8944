"""A damaged or mislabelled SEG-Y file gives the samples that were written, or is refused."""

import os
import re
import tracemalloc
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rfmap.errors import InputError
from rfmap.survey.formats.segy.layout import read_layout
from rfmap.survey.formats.segy.samples import SegyStore

# For a longer search: RFMAP_EXAMPLES=5000 pytest tests/survey/formats/test_segy_damage.py
examples = settings(max_examples=int(os.environ.get("RFMAP_EXAMPLES", "60")), deadline=5000)
TRACES, SAMPLES = 24, 120
LABEL = b"   1SY1.0RECORD".ljust(128)


@pytest.fixture(scope="module")
def small(clean):
    form = clean.taking(np.arange(48, 48 + TRACES))
    return form.having({1: np.arange(TRACES) + 1}, samples=form.samples[:, 60 : 60 + SAMPLES])


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """The numbers, samples and warnings of the traces that are found in some bytes."""
    folder = tmp_path_factory.mktemp("damaged")

    def call(content, name="file.sgy", **options):
        (path := folder / name).write_bytes(content)
        layout = read_layout(path, **options)
        header, rows = layout.header, np.arange(layout.traces)
        form = (0.002, header.order, header.encoding, header.header_bytes, layout.size)
        traces = [
            SegyStore(path, count, *form).load(np.array([at]), count)[0]
            for at, count in zip(layout.addresses(rows), layout.lengths(rows), strict=True)
        ]
        numbers = [
            int.from_bytes(content[at : at + 4], "big" if header.order == ">" else "little")
            for at in layout.addresses(rows)
        ]
        return numbers, traces, " ".join(layout.warnings)

    return call


def assert_as_written(form, numbers, traces):
    assert numbers == sorted(set(numbers)) and set(numbers) <= set(form.head[1])
    for number, trace in zip(numbers, traces, strict=True):
        length = None if form.lengths is None else form.lengths[number - 1]
        assert np.array_equal(trace, form.samples[number - 1, :length])


def start_of(trace, size=240 + 4 * SAMPLES):
    return 3600 + (trace - 1) * size


@pytest.mark.parametrize("trace", [2, 3, 12, 22])
def test_the_headers_are_found_again_after_lost_bytes(trace, small, load):
    content, at = small.content(), start_of(trace)
    numbers, traces, warning = load(content[:at] + content[at + 500 :])
    assert_as_written(small, numbers, traces)
    assert set(small.head[1]) - set(numbers) <= {trace - 1, trace}
    assert re.search(rf"damaged at trace {trace}\b", warning) and "cut short" not in warning


@pytest.mark.parametrize(
    ("begins", "gone"), [(0, {10}), (40, {10}), (-40, {9, 10}), (-200, {9, 10})]
)
def test_the_trace_before_a_lost_header_is_kept_only_if_it_is_whole(begins, gone, small, load):
    noise = np.random.default_rng(0).normal(0, 20, small.samples.shape)
    waves = 3000 * np.sin(np.arange(SAMPLES) / 4 + np.arange(TRACES)[:, None] * 2.5) + noise
    form = small.having(samples=waves.round())
    content, at = form.content(), start_of(10) + begins
    numbers, traces, warning = load(content[:at] + content[at + 500 :])
    assert_as_written(form, numbers, traces)
    assert set(form.head[1]) - set(numbers) == gone and "damaged at trace 10" in warning


def test_bytes_lost_among_the_samples_cost_only_their_trace(small, load):
    content, at = small.content(), start_of(7) + 400
    numbers, traces, warning = load(content[:at] + content[at + 3 :])
    assert_as_written(small, numbers, traces)
    assert set(small.head[1]) - set(numbers) == {7}
    assert "damaged at trace 7: 3 bytes" in warning


FORMS = {
    "floats": lambda d: d,
    "little-endian integers": lambda d: d.having(format=3, order="<"),
    "no sampling in the trace headers": lambda d: d.having({115: 0, 117: 0}),
    "varying length": lambda d: d.having(lengths=SAMPLES - np.arange(TRACES) % 5 * 7),
    "SU": lambda d: d.having(su=True, order="<"),
}


@pytest.mark.parametrize("form", FORMS)
@examples
@given(
    place=st.integers(0, 10**6),
    lost=st.integers(0, 3000),
    gained=st.sampled_from([0, 0, 1, 2, 4, 100, 512, 2000]),
    noise=st.booleans(),
    cut=st.just(0) | st.integers(0, 2000),
)
@example(place=212, lost=180, gained=512, noise=True, cut=1303)  # junk that looks like a splice
@example(place=0, lost=30, gained=0, noise=False, cut=0)  # a first header that slips onto zeros
@example(place=22515, lost=296, gained=4, noise=False, cut=296)  # zeros that pass for noise
@example(place=217, lost=217, gained=100, noise=False, cut=1360)  # a stray byte that counts on
@example(place=0, lost=2106, gained=4, noise=False, cut=0)  # samples in place of the counters
@example(place=0, lost=184, gained=100, noise=True, cut=0)  # a mark of junk, seen only once
@example(place=0, lost=2220, gained=0, noise=False, cut=0)  # the unit in place of the trace code
@example(place=0, lost=1309, gained=2000, noise=False, cut=0)  # blank first headers
@example(place=662229, lost=416, gained=4, noise=True, cut=0)  # junk in the last samples
@example(place=90697, lost=294, gained=2, noise=True, cut=900)  # and in the very last
@example(place=0, lost=2512, gained=0, noise=False, cut=0)  # SU, a byte off and in the other order
@example(place=0, lost=2163, gained=4, noise=True, cut=867)
def test_no_trace_is_read_out_of_step(form, small, load, place, lost, gained, noise, cut):
    written = FORMS[form](small)
    content, first = written.content(), 0 if written.su else 3600
    lengths = np.full(TRACES, SAMPLES) if written.lengths is None else written.lengths
    ends = np.r_[0, np.cumsum(240 + lengths * (2 if written.format == 3 else 4))]
    # Nothing shows damage that leaves the headers in step, or that no header follows.
    if abs(lost - gained) in np.abs(ends[:, None] - ends):
        return
    at = first + place * 7919 % (ends[-3] - lost - cut)
    junk = np.random.default_rng(place).bytes(gained) if noise else bytes(gained)
    damaged = content[:at] + junk + content[at + lost : len(content) - cut]
    tracemalloc.start()
    with suppress(InputError):
        numbers, traces, warning = load(damaged, "file.su" if written.su else "file.sgy")
        hit = np.searchsorted(ends, at - first, "right")
        if f"Trace {hit} is kept" in warning and hit in numbers:
            # These bytes are also those of a whole trace with other noise in its later samples.
            trace, true = traces[numbers.index(hit)], written.samples[hit - 1, : lengths[hit - 1]]
            assert np.abs(trace - true).max() <= np.ptp(true[len(true) // 2 :])
            trace[len(true) // 2 :] = true[len(true) // 2 :]
        assert_as_written(written, numbers, traces)
        assert "damaged at trace" in warning or "cut short" in warning
        if at > first + ends[2]:
            assert len(numbers) >= TRACES - (lost + cut) // np.diff(ends).min() - 6
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_a_block_of_zeros_costs_the_traces_that_it_touches(small, load):
    content, at = small.content(), start_of(5) + 500
    numbers, traces, _ = load(content[:at] + bytes(1024) + content[at + 1024 :])
    assert_as_written(small, numbers, traces)
    assert set(small.head[1]) - set(numbers) == {5, 6, 7}


@pytest.mark.parametrize("tail", [b"\n", b"\x1a", bytes(300), b" " * 3200])
def test_padding_costs_no_trace(tail, small, load):
    assert len(load(small.content() + tail)[0]) == TRACES


@pytest.mark.parametrize("label", [b"", LABEL])
@pytest.mark.parametrize("later_samples", [SAMPLES, 90])
def test_files_joined_end_to_end_are_read_whole(label, later_samples, small, load):
    first, second = small.taking(range(10)), small.taking(range(10, TRACES))
    second = second.having(samples=second.samples[:, :later_samples])
    numbers, traces, warning = load(label + first.content() + label + second.content())
    lengths = np.where(np.arange(TRACES) < 10, SAMPLES, later_samples)
    assert_as_written(small.having(lengths=lengths), numbers, traces)
    assert (
        len(numbers) == TRACES and "2 files joined end to end, the second from trace 11" in warning
    )


@pytest.mark.parametrize("cut", [0, 100])
def test_a_joined_file_of_another_format_is_named_and_not_misread(cut, small, load):
    first, second = small.taking(range(10)), small.taking(range(10, TRACES))
    content = first.having(cut_bytes=cut).content() + second.having(format=1).content()
    numbers, traces, warning = load(content)
    assert_as_written(small, numbers, traces)
    assert len(numbers) == 10 - bool(cut) and "joined to it after trace 10" in warning


def test_a_tape_label_is_passed_over(small, load):
    numbers, traces, warning = load(LABEL + small.content())
    assert_as_written(small, numbers, traces)
    assert (len(numbers), warning) == (TRACES, "")


@pytest.mark.parametrize("stated", [0, 1, 2, 3, 5, 6, 8])
@pytest.mark.parametrize("true", [1, 2, 3, 5, 6, 7])
def test_the_samples_overrule_a_wrong_format_code(true, stated, small, load):
    numbers, traces, warning = load(small.having(format=true, binary={3225: stated}).content())
    assert_as_written(small, numbers, traces)
    assert len(numbers) == TRACES and ("3225-3226" in warning) == (true != stated)


def test_a_wrong_width_that_steps_from_header_to_header_is_not_believed(small, load):
    # Two traces of 120 one-byte samples are as long as one of four-byte samples.
    form = small.having(samples=(small.samples / 300).round(), format=8, binary={3225: 5})
    numbers, traces, _ = load(form.content())
    assert_as_written(form, numbers, traces)
    assert len(numbers) == TRACES


def test_the_key_overrules_the_format_code_and_the_samples(small, load):
    content = small.having(format=3, binary={3225: 1}).content()
    assert load(content, sample_format="int16")[2] == ""
    with pytest.raises(InputError, match="do not fit"):
        load(content, sample_format="ibm")


@pytest.mark.parametrize(
    ("fields", "binary", "named"),
    [
        ({}, {3502: ("B", 2), 3501: ("B", 0), 3507: 7}, "3507"),
        ({}, {3502: ("B", 2), 3501: ("B", 0), 3269: ("i", 2 * 10**9), 3529: ("i", 2)}, ""),
        ({115: 0}, {3221: 0}, "3221"),
        ({115: 2 * SAMPLES}, {3221: 2 * SAMPLES}, "3221"),
        ({115: 100}, {3221: 100}, "3221"),
    ],
)
def test_one_wrong_field_of_the_binary_header_is_mended(fields, binary, named, small, load):
    numbers, traces, warning = load(small.having(fields, binary=binary).content())
    assert_as_written(small, numbers, traces)
    assert len(numbers) == TRACES and named in warning


def test_a_count_of_samples_that_wrapped_round_is_unwrapped(small, load):
    form = small.taking(range(3))
    form = form.having({115: 4464}, samples=np.tile(form.samples, 600)[:, :70_000], format=3)
    numbers, traces, warning = load(form.having(binary={3221: 4464}).content())
    assert_as_written(form, numbers, traces)
    assert len(numbers) == 3 and "70,000" in warning


@pytest.mark.parametrize("slip", [lambda b: b[:999] + b[1079:], lambda b: b"\0\0\x0c\x80" + b])
def test_a_file_header_that_has_slipped_is_named_as_damage(slip, small, load):
    with pytest.raises(InputError, match="opens as SEG-Y, but is damaged before trace 1"):
        load(slip(small.content()))


def test_a_table_is_not_taken_for_a_file_cut_short(tmp_path):
    (path := tmp_path / "table.csv").write_text("a,b\n" + "3434,3434\n" * 4000)
    with pytest.raises(InputError, match="this is not SEG-Y"):
        read_layout(path)
