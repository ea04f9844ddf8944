import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rfmap.profiles.layering import united
from rfmap.profiles.model import Layers, logarithms
from rfmap.profiles.moves import simplified
from rfmap.profiles.neighbours import spread
from rfmap.profiles.prior import general_beliefs


@st.composite
def grounds(draw, most=5):
    rng, layers = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.integers(1, most))
    vs = rng.uniform(100, 900, layers + 1)
    return logarithms(rng.uniform(1, 15, layers), 3 * vs, vs)


def totals(rows):
    ground = Layers.of(rows, np.array(len(rows) - 1))
    return [(ground.thickness / each).sum() for each in (1, ground.vp, ground.vs)]


@given(grounds(), grounds())
def test_united_models_have_as_many_layers_and_are_still_themselves(first, second):
    pair = united(first, second)
    assert len(pair[0]) == len(pair[1])
    for new, old in zip(pair, (first, second), strict=True):
        np.testing.assert_allclose(totals(new), totals(old))


@given(grounds(most=30))
def test_a_log_of_any_length_is_simplified_with_its_depth_and_times_kept(rows):
    layers, models = simplified(rows, general_beliefs(6, 0.05, earthquakes=False))
    assert layers.tolist() == list(range(min(len(rows) - 1, 6), 0, -1))
    for count, x in zip(layers, models, strict=True):
        np.testing.assert_allclose(totals(x[1 : count + 2]), totals(rows))


@given(st.integers(1, 40), st.integers(1, 20))
def test_scouts_are_distinct_and_as_many_as_can_be(stations, count):
    chosen = spread(np.random.default_rng(stations).uniform(size=(stations, 2)), count)
    assert len(set(chosen)) == len(chosen) == min(stations, count)
