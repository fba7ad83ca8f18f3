"""The bands are the quantiles of the draws."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmmsb
from dmmsb.models import uncertainty

figure = pytest.importorskip("matplotlib.figure")
pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")


def fitted(n_snapshots, **options):
    B = 0.4 * np.eye(2) + 0.03
    network = dmmsb.simulate(50, B, n_snapshots, persistence=0.8, random_state=0).network
    return dmmsb.DMMSB(2, random_state=0, **options).fit(network)


def ends_of(band):
    heights = np.concatenate([path.vertices[:, 1] for path in band.get_paths()])
    return heights.min(), heights.max()


def test_a_changing_b_has_its_draws_band():
    model = fitted(3, dynamic_compatibility=True)
    ax = dmmsb.plot.compatibility_over_time(model, level=0.8, ax=figure.Figure().add_subplot())
    low, middle, high = np.quantile(model.posterior().compatibility[..., 0, 0], [0.1, 0.5, 0.9], 0)
    position = [text.get_text() for text in ax.get_legend().get_texts()].index(" role 1 → role 1")
    assert_allclose(ax.lines[position].get_ydata(), middle)
    assert_allclose(ends_of(ax.collections[position]), [low.min(), high.max()])


def test_a_fixed_b_is_refused():
    with pytest.raises(dmmsb.InputError, match="dynamic_compatibility=True"):
        dmmsb.plot.compatibility_over_time(fitted(2))


def test_role_sizes_have_bands_unless_there_is_no_level(monkeypatch):
    model = fitted(3)
    with monkeypatch.context() as patch:
        patch.setattr(uncertainty, "sample", None)
        ax = dmmsb.plot.role_sizes(model, level=None, ax=figure.Figure().add_subplot())
    assert_allclose(ax.lines[0].get_ydata(), model.memberships_[..., 0].mean(axis=1))
    ax = dmmsb.plot.role_sizes(model, ax=figure.Figure().add_subplot())
    low, high = ends_of(ax.collections[0])
    assert low < np.median(model.posterior().role_sizes[:, 0]) < high < low + 0.3
