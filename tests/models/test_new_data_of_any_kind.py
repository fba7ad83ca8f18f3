"""Choosing, updating and transforming never crash, and never give NaN."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmmsb import DMMSB, Network

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning", "ignore::dmmsb.DataWarning")
OPTIONS = st.fixed_dictionaries(
    {
        "n_roles": st.sampled_from([1, 2, "auto"]),
        "degree_corrected": st.sampled_from([False, True, "auto"]),
        "counts": st.booleans(),
        "covariance": st.sampled_from(["auto", "diagonal"]),
        "persistence": st.sampled_from(["auto", 0, 1]),
        "dynamic_compatibility": st.booleans(),
    }
)
SHAPES = st.sampled_from(["directed", "undirected", "two modes", "relations"])
DENSITIES = st.sampled_from([0.0, 0.05, 0.4, 1.0])


def untidy(rng, shape, T, density, names=("a", "b")):
    """With nodes of its own, some absent, and some pairs unobserved."""
    N = int(rng.integers(3, 14))

    def cells():
        found = np.where(rng.random((T, N, N)) < 0.1, np.nan, rng.random((T, N, N)) < density)
        found[0, 0, 1] = density > 0
        return np.triu(found) + np.triu(found, 1).mT if shape == "undirected" else found

    edges = {name: cells() for name in names} if shape == "relations" else cells()
    nodes = rng.choice(20, N, replace=False)
    return Network.from_arrays(
        edges, shape != "undirected", nodes=nodes, bipartite=shape == "two modes"
    )


@settings(max_examples=20)
@given(OPTIONS, SHAPES, DENSITIES.filter(bool), DENSITIES, st.integers(0, 1000))
def test_results_stay_finite(options, shape, first_density, later_density, seed):
    rng = np.random.default_rng(seed)
    model = DMMSB(max_iter=15, n_init=1, random_state=0, **options)
    model.fit(untidy(rng, shape, 5, first_density))
    for names in ("b", "a"), ("b",):
        later = untidy(rng, shape, 1, later_density, names)
        for found in model.transform(later), model.partial_fit(later).memberships_:
            assert np.allclose(found.sum(axis=2), 1)
    assert np.isfinite(model.compatibility_).all() and "nan" not in model.summary()
    assert np.isfinite(model.forecast_memberships()).all()
