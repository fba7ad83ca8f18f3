"""A changing B, and the transition of μ."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmmsb import DMMSB, InputError, load_sampson, simulate
from dmmsb.fit.steps.likelihood import smooth_entries
from dmmsb.model.term import Drift
from tests.planted.scores import error, held_out_loss, matching
from tests.planted.settings import SETTINGS

B = 0.3 * np.eye(3) + 0.03


def found_and_true(drawn, **options):
    model = DMMSB(3, dynamic_compatibility=True, random_state=0, **options).fit(drawn.network)
    order = matching(model.memberships_, drawn.memberships)
    return model, model.compatibility_[:, order][:, :, order], drawn.compatibility


def error_of_the_best_constant(truth):
    return np.abs(np.median(truth, axis=0) - truth).mean()


@pytest.mark.parametrize("directed", [True, False])
def test_a_drifting_b_is_recovered(directed):
    model, found, truth = found_and_true(
        simulate(
            120, B, 8, directed=directed, persistence=0.9, compatibility_drift=0.35, random_state=0
        )
    )
    changes, true_changes = found - found.mean(axis=0), truth - truth.mean(axis=0)
    assert np.corrcoef(changes.ravel(), true_changes.ravel())[0, 1] > 0.9
    assert np.abs(changes - true_changes).mean() < 0.6 * error_of_the_best_constant(truth)
    assert np.abs(found - truth).mean() < 0.04
    assert directed or np.array_equal(found, found.mT)
    decay, initial, variance = model.compatibility_dynamics_
    assert abs(decay - 1) < 0.1
    assert 0.2 < variance**0.5 < 0.6
    assert initial.shape == (3, 3)


def test_the_papers_solver_follows_b_better_than_any_constant_could():
    """It overstates B's contrasts where nodes are mixed, so these are nearly pure."""
    drawn = SETTINGS["II"].draw(0, 8, spread=5, persistence=0.9, compatibility_drift=0.8)
    _, found, truth = found_and_true(drawn, solver="laplace", n_init=1, tol=1e-5)
    assert np.abs(found - truth).mean() < 0.75 * error_of_the_best_constant(truth)


@pytest.mark.parametrize("options", [{}, {"degree_corrected": True}])
@pytest.mark.parametrize(("drift", "most"), [(0.7, 1.0), (0.0, 1.02)])
def test_a_changing_b_wins_where_b_drifts_and_costs_little_elsewhere(options, drift, most):
    network = simulate(
        100, B, 8, persistence=0.9, compatibility_drift=drift, random_state=1
    ).network
    changing, constant = (
        held_out_loss(
            DMMSB(3, dynamic_compatibility=option, n_init=2, random_state=0, **options), network
        )
        for option in (True, False)
    )
    assert changing < most * constant


def test_entries_are_smoothed_as_a_dense_solve_would():
    rng, T, b, psi = np.random.default_rng(0), 6, 0.9, 0.3
    eta, gradient, precision = (
        0.2 * rng.normal(size=(T, 1)),
        rng.normal(size=(T, 1)),
        5 + rng.random((T, 1)),
    )
    steps = (np.eye(T) - b * np.eye(T, k=-1))[1:]
    prior = steps.T @ steps / psi
    move = np.linalg.solve(prior + np.diag(precision[:, 0]), gradient - prior @ eta)
    assert_allclose(
        smooth_entries(eta, gradient, precision, Drift(b, psi), 1.0)[0], eta + move, atol=1e-5
    )


CYCLE = np.roll(np.eye(3), 1, axis=0)


@pytest.fixture(scope="module")
def cycling():
    return SETTINGS["II"].draw(
        0, 9, persistence=0.8, spread=2.5, mean=[1.2, 0, -1.2], transition=CYCLE
    )


def test_the_transition_is_learned_and_improves_forecasts(cycling):
    network = cycling.network.at(range(8))
    learned, fixed = (
        DMMSB(3, transition=A, random_state=0).fit(network) for A in ("learn", "identity")
    )
    order = matching(learned.memberships_, cycling.memberships[:8])
    assert_allclose(learned.transition_[order][:, order], CYCLE, atol=0.25)
    assert_allclose(fixed.transition_, np.eye(3), atol=1e-12)
    ahead = [
        error(m.forecast_memberships().memberships, cycling.memberships[8])
        for m in (learned, fixed)
    ]
    assert ahead[0] < 0.9 * ahead[1]


@pytest.mark.parametrize("options", [{}, {"solver": "laplace", "n_init": 1, "tol": 1e-4}])
def test_a_given_transition_is_kept_and_numbers_the_roles(cycling, options):
    model = DMMSB(3, transition=CYCLE, random_state=0, **options).fit(cycling.network)
    assert_allclose(model.transition_, CYCLE, atol=1e-12)
    assert np.abs(model.prior_mean_[1:] - model.prior_mean_[:-1] @ CYCLE.T).mean() < 0.2


@pytest.mark.parametrize(
    ("options", "times", "message"),
    [
        ({"transition": np.eye(5)}, [1, 2], "shape"),
        ({"transition": "guess"}, [1, 2], "one of"),
        ({"transition": "learn"}, 1, "two snapshots"),
        ({"dynamic_compatibility": True}, 1, "two snapshots"),
    ],
)
def test_unusable_dynamics_are_refused(options, times, message):
    with pytest.raises(InputError, match=message):
        DMMSB(3, **options).fit(load_sampson().at(times))
