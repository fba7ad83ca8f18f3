"""The draws, as users meet them."""

import pickle
import tracemalloc
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import dmmsb
from dmmsb import DMMSB, FitWarning, InputError, Network, analysis
from dmmsb.models import uncertainty
from dmmsb.models.estimator import fit_of
from tests.drawing import carefully
from tests.planted.lasting import COMPATIBILITY, urn
from tests.planted.scores import coverage, matching
from tests.planted.settings import TWO_MODE_B, confusing

pytestmark = pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
PLANTED = urn(0.9, 0, N=130, T=6)


@pytest.fixture(scope="module")
def sampled():
    model = DMMSB(3, degree_corrected=False, random_state=0, n_threads=1).fit(PLANTED.network)
    with carefully():
        model.posterior(400)
    return model


@pytest.fixture
def monks():
    return DMMSB(3, degree_corrected=False, random_state=0).fit(dmmsb.load_sampson())


@pytest.fixture
def no_sampling(monkeypatch):
    """Call it to make any later sampling an error."""
    return lambda: monkeypatch.setattr(uncertainty, "sample", None)


def test_the_planted_values_are_covered(sampled):
    posterior, order = sampled.posterior(), matching(sampled.memberships_, PLANTED.memberships)
    assert 0.86 < coverage(sampled, PLANTED.memberships, 0, method="sampled") < 0.94
    for draws, truth, most_error in (
        (posterior.compatibility[:, order][:, :, order], COMPATIBILITY, 0.03),
        (posterior.persistence, 0.9, 0.06),
        (posterior.bonds.decay, 0.75, 0.1),
        (posterior.role_sizes[:, order], PLANTED.memberships.mean(axis=(0, 1)), 0.02),
    ):
        assert len(draws) == 400
        assert (abs(draws.mean(axis=0) - truth) < 3 * draws.std(axis=0)).all()
        assert draws.std(axis=0).max() < most_error


def test_the_summary_is_of_the_draws(sampled):
    posterior = sampled.posterior()
    table = posterior.summary(0.8).set_index(["parameter", "name"])
    row = table.loc["compatibility", "role_1 to role_2"]
    ends = np.quantile(posterior.compatibility[:, 0, 1], [0.5, 0.1, 0.9])
    assert_allclose(row[["estimate", "lower", "upper"]].astype(float), ends)
    assert {"persistence", "bonds", "role_size"} < set(table.index.get_level_values(0))


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_takes_the_draws_by_chain(sampled):
    arviz, posterior = pytest.importorskip("arviz"), sampled.posterior()
    ours = posterior.summary().query("parameter == 'compatibility'")
    assert_allclose(arviz.ess(posterior.to_arviz())["compatibility"], ours["ess"], rtol=1e-6)


def test_draws_are_saved_and_never_made_twice(sampled, tmp_path, no_sampling):
    no_sampling()
    sampled.save(tmp_path / "model")
    for again in dmmsb.load(tmp_path / "model"), pickle.loads(pickle.dumps(sampled)):
        assert_array_equal(again.membership_intervals(0.5), sampled.membership_intervals(0.5))
        assert_frame_equal(again.posterior().summary(), sampled.posterior().summary())
        for table in analysis.role_shifts, analysis.bridges:
            assert_frame_equal(table(again), table(sampled))


def test_a_fit_and_its_summary_never_sample(no_sampling):
    no_sampling()
    network = dmmsb.load_sampson().with_attributes({"age": np.arange(18)})
    model = DMMSB(2, role_covariates="age", random_state=0).fit(network)
    assert "use coefficients()" in model.summary() and repr(model) and len(model.to_frame())
    assert len(model.membership_intervals(method="variational")) == 2
    with pytest.raises(TypeError):
        model.membership_intervals()


def test_a_new_fit_drops_the_draws(monks):
    monks.posterior()
    assert fit_of(monks.fit(dmmsb.load_sampson())).draws is None


def test_a_seed_gives_the_same_bits_on_any_number_of_threads(sampled, monkeypatch):
    model, found = deepcopy(sampled), []
    for n_threads, seed in (1, 0), (8, 0), (8, 1):
        monkeypatch.setattr(uncertainty, "threads_of", lambda model, n=n_threads: n)
        draws = model.posterior(16, random_state=seed)
        found.append(np.append(draws.compatibility, model.membership_intervals()))
    assert_array_equal(found[0], found[1])
    assert not np.array_equal(found[0], found[2])


def test_an_interrupt_keeps_the_earlier_draws(monks):
    before, seen = monks.posterior(16).compatibility, []

    def stop(progress):
        seen.append(progress.turn)
        if not progress.is_warming_up:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        monks.posterior(40, callback=stop)
    assert seen == list(range(1, len(seen) + 1))
    assert_array_equal(monks.posterior().compatibility, before)


def test_memory_does_not_grow_as_draws_times_states():
    network = dmmsb.simulate(1500, 0.01 * np.eye(2) + 0.001, random_state=0).network
    model, peaks = DMMSB(2, degree_corrected=True, n_init=1, random_state=0).fit(network), []
    for n_draws in 16, 80:
        tracemalloc.start()
        model.posterior(n_draws)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 64 * model.memberships_.size * 4 / 2


def test_chains_that_find_other_roles_are_warned_of(enough_draws):
    """Any two of four equal groups may share a role."""
    group = np.random.default_rng(0).random((25, 25)) < 0.6
    model = DMMSB(3, degree_corrected=False, random_state=0)
    model.fit(Network.from_arrays(np.kron(np.eye(4), group)))
    with pytest.warns(FitWarning, match="found different roles"):
        model.posterior(100)


def test_draws_keep_the_fits_numbering_when_a_chains_roles_swap(sampled, enough_draws, monkeypatch):
    def swapped(model, *_):
        start = deepcopy(fit_of(model).solved)
        start.reorder([np.array([2, 0, 1])], 1)
        return start

    monkeypatch.setattr(uncertainty, "_other_start", swapped)
    model = deepcopy(sampled)
    own_rates = model.posterior(16).compatibility.diagonal(axis1=1, axis2=2)
    assert_allclose(own_rates.mean(axis=0), model.compatibility_.diagonal(), rtol=0.2)
    assert coverage(model, PLANTED.memberships, method="sampled") > 0.7
    assert fit_of(model).draws.disputed < 0.05


def test_chains_that_agree_are_not_warned_of_and_slow_ones_are(sampled):
    assert not any("different roles" in one for one in sampled.posterior().cautions())
    model = deepcopy(sampled)
    draws = fit_of(model).draws
    apart = draws.parameters["persistence"] * np.linspace(0.5, 1, 4)[:, None]
    fit_of(model).draws = replace(draws, parameters=draws.parameters | {"persistence": apart})
    assert "the persistence" in model.posterior().cautions()[0]
    assert "the persistence" in model.summary()


def test_too_few_draws_give_a_warning(sampled, enough_draws):
    with pytest.warns(FitWarning, match="mixed slowly.*n_draws=64"):
        deepcopy(sampled).posterior(16)


def test_draws_are_shaped_as_the_fit():
    two_modes = dmmsb.simulate((40, 30), TWO_MODE_B, 2, random_state=0).network
    relations = dmmsb.simulate(40, confusing(0.6), 2, random_state=0).network
    for model in (
        DMMSB((3, 2), random_state=0).fit(two_modes),
        DMMSB(3, dynamic_compatibility=True, random_state=0).fit(relations),
    ):
        assert model.posterior(17).compatibility.shape == (17, *model.compatibility_.shape)
        assert np.isfinite(model.posterior().summary()[["lower", "upper", "ess"]]).all(axis=None)


@pytest.mark.parametrize("wrong", [0, -1, 2.5, "many", 10**7])
def test_a_wrong_number_of_draws_is_refused(monks, wrong):
    with pytest.raises(InputError, match="n_draws"):
        monks.posterior(wrong)


def test_the_papers_solver_keeps_its_own_intervals():
    model = DMMSB(3, solver="laplace", random_state=0).fit(dmmsb.load_sampson())
    assert_array_equal(
        model.membership_intervals(), model.membership_intervals(method="variational")
    )
    with pytest.raises(InputError, match='solver="collapsed"'):
        model.membership_intervals(method="sampled")
