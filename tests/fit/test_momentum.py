import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from dmmsb._native.momentum import cosine, extrapolate

draws = given(st.integers(0, 999), st.integers(1, 4), st.integers(1, 700), st.integers(1, 5))


@draws
def test_the_cosine_is_over_present_states(seed, T, N, d):
    rng = np.random.default_rng(seed)
    (origin, first, second), present = rng.normal(size=(3, T, N, d)), rng.random((T, N)) < 0.7
    present[0, 0] = True
    a, b = (first - origin)[present].ravel(), (second - origin)[present].ravel()
    assert_allclose(cosine(origin, first, second, present, 2), a @ b / np.sqrt((a @ a) * (b @ b)))


@pytest.mark.parametrize("own_means", [False, True])
@draws
def test_extrapolation_moves_the_means_and_their_moments(own_means, seed, T, N, d):
    rng = np.random.default_rng(seed)
    now, before = rng.normal(size=(2, T, N, d))
    centre, counted = rng.normal(size=(T, N if own_means else 1, d)), rng.random((T, N)) < 0.7
    mean, previous = now.copy(), before.copy()
    changes = extrapolate(mean, previous, 0.8, centre, counted, False, 2)
    assert_allclose(mean, now + 0.8 * (now - before))
    assert_array_equal(previous, now)

    def moments(states):
        x = states - centre
        kept = x * counted[..., None]
        lagged = np.concatenate([np.zeros((1, d, d)), x[:-1].mT @ kept[1:]])
        return kept.sum(axis=1), kept.mT @ kept, lagged

    for change, after, earlier in zip(changes, moments(mean), moments(now), strict=True):
        assert_allclose(change, after - earlier, atol=1e-9)
