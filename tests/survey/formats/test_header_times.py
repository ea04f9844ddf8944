"""Every time in bytes 95-114 of a trace header is honoured, or reported with what was done."""

import numpy as np
import pytest

from benchmarks.accuracy.forms import BY_COMPONENT
from rfmap.errors import InputError
from rfmap.survey.formats.segy.describe import describe_segy


@pytest.mark.parametrize(
    ("fields", "start", "said"),
    [
        ({105: 20}, -0.02, "105-108"),
        ({105: 12, 107: 8}, -0.02, "105-108"),
        ({107: -6}, 0.006, "105-108"),
        ({105: 200, 215: -10}, -0.02, "105-108"),
        ({105: 20, 109: -20}, -0.02, ""),
        ({105: 20, 109: 4}, 0.004, "The delay is followed"),
        ({95: 12}, 0, "95-98"),
        ({97: 3}, 0, "95-98"),
        ({99: -7}, 0, "99-102"),
        ({101: -7}, 0, "99-102"),
        ({111: 10, 113: 40}, 0, "111-114"),
        ({103: -7}, 0, "the first breaks are moved"),
        ({}, 0, ""),
    ],
)
def test_the_first_sample_has_its_time_after_the_shot(
    fields, start, said, clean, opened, read, caplog
):
    source = opened(clean.having(fields))
    assert read(source).start == pytest.approx(start)
    assert len(caplog.messages) == bool(said) and said in caplog.text
    described = describe_segy(source.files[0])
    assert described.delay_ms == pytest.approx(1000 * start)
    assert bool(described.warnings) == bool(said)


def test_a_time_field_that_the_survey_gives_another_use_is_no_time(clean, opened, read, caplog):
    form = clean.having({105: clean.head[9]}, headers="station = 233\nshot = 105")
    assert not read(opened(form)).start.any() and not caplog.messages


def test_in_revision_0_a_number_in_the_bytes_of_the_scalar_is_none(clean, opened, read):
    form = clean.having({109: 4, 215: 100}, binary={3501: ("B", 0)})
    assert read(opened(form)).start == pytest.approx(0.004)


def with_s_statics(clean, sign):
    """Horizontals that were moved 20 ms, which is 10 samples, earlier."""
    horizontal = (clean.head[29] != 12).to_numpy()
    samples = np.where(horizontal[:, None], np.roll(clean.samples, -10, axis=1), clean.samples)
    return clean.having({103: -20 * sign * horizontal, 237: clean.head[29]}, samples=samples)


@pytest.mark.parametrize("files", [{}, {"split_by": 237, "files": BY_COMPONENT}])
def test_statics_that_differ_between_components_stop_the_run(files, clean, opened):
    with pytest.raises(InputError, match=r"(?s)103-104.*wrong by about 20 ms.*applied_statics"):
        opened(with_s_statics(clean, 1).having(**files))


@pytest.mark.parametrize(("sign", "word"), [(1, "added"), (-1, "subtracted")])
def test_applied_statics_are_undone_by_their_sign(sign, word, clean, opened, read):
    form = with_s_statics(clean, sign).having(keys=f'applied_statics = "{word}"')
    samples = read(opened(form), until=0.4).samples.reshape(len(clean.samples), -1)
    assert np.abs(samples - clean.samples[:, :201])[:, 10:].max() < 0.1  # of 30,000


def test_one_stray_static_costs_only_its_trace(clean, opened):
    source = opened(clean.having({103: 9 * (clean.head.index == 4)}))
    assert source.skipped == {"another static applied": 1}


@pytest.mark.parametrize("muted_codes", [(13, 14), (12, 13, 14)])
def test_a_stated_mute_is_carried_to_its_end_on_all_components(muted_codes, clean, opened, read):
    few = clean.taking(clean.head[9] == 1)
    muted = few.head[29].isin(muted_codes).to_numpy()
    taper = np.clip((2 * np.arange(few.samples.shape[1]) - 30) / 30, 0, 1)
    samples = np.where(muted[:, None], few.samples * taper, few.samples)
    whole = read(opened(few)).samples
    found = read(opened(few.having({113: 60 * muted}, samples=samples))).samples
    assert not found[..., :30].any() and np.array_equal(found[..., 30:], whole[..., 30:])
    only_stated = read(opened(few.having({113: 60}, samples=few.samples + 0.5))).samples
    assert only_stated.all()
