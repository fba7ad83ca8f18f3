"""When the search stops early, and when it says that the roles are not well determined."""

import warnings

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import dmmsb
from dmmsb import DMMSB, FitWarning
from dmmsb.fit.search.course import Course, Search
from dmmsb.fit.search.judging import have_same_roles, is_hopeless, main_role_agreement
from dmmsb.fit.search.stages import complete, stages_for
from dmmsb.fit.search.starts import open_cold
from dmmsb.fit.solver import Stage, Trace
from dmmsb.network.graph import Graph
from dmmsb.storage import checkpoint
from tests import cases
from tests.planted.scores import error
from tests.planted.settings import SETTINGS, sparse_setting


def starts_tried(network, K, **options):
    seen = []
    model = DMMSB(K, random_state=0, **options).fit(network, callback=seen.append)
    return model, {progress.start for progress in seen}


def four_groups():
    """They are all alike, so with three roles it is as good to merge any two of them."""
    return np.kron(np.eye(4), np.random.default_rng(0).random((30, 30)) < 0.4)[None]


def test_two_starts_that_agree_stand_for_all():
    drawn = SETTINGS["I"].draw(0, 3, persistence=0.9)
    (quick, few), (thorough, every) = (
        starts_tried(drawn.network, 3, n_init=n) for n in ("auto", 5)
    )
    assert len(few) == 2 and len(every) == 5
    errors = [error(model.memberships_, drawn.memberships) for model in (quick, thorough)]
    assert errors[0] < 1.02 * errors[1]


def test_starts_that_disagree_are_all_tried_alike_with_any_number_of_workers():
    network = SETTINGS["I"].draw(0, 6).network  # nodes do not keep their roles, so pooling fails
    alone, tried = starts_tried(network, 3)
    with joblib.parallel_config("threading"):
        shared, _ = starts_tried(network, 3, n_jobs=2)
    assert len(tried) == 5
    assert_array_equal(shared.memberships_, alone.memberships_)


def test_a_wrong_numbering_is_mended_before_the_fit_is_finished():
    drawn = SETTINGS["I"].draw(0, 4, persistence=0.95, spread=5)
    solver, swapped = cases.solver_for(drawn.network, 3), drawn.memberships.copy()
    swapped[0] = swapped[0][:, [1, 2, 0]]
    stages = []
    best = complete(
        *cases.search_from(solver, swapped, checkpoint=lambda at: stages.append(at.stage))
    )
    assert error(best.estimate.means.memberships, drawn.memberships) < 0.1
    assert Stage.ALIGN in stages and Stage.REALIGN not in stages


def test_roles_are_the_same_in_any_order_but_not_if_merged_or_swapped_at_one_time():
    truth = np.eye(4)[np.arange(80) % 4][None].repeat(3, axis=0)
    solver = cases.solver_for(dmmsb.Network.from_arrays(truth @ truth.mT - np.eye(80)), 4)
    muddled, swapped, late = truth.copy(), truth.copy(), np.arange(80) >= 40
    muddled[..., 0] += truth[..., 1]
    muddled[..., 1], muddled[..., 2] = truth[..., 2] * late, truth[..., 2] * ~late
    swapped[1] = truth[1][:, [1, 0, 2, 3]]
    first, *others = (
        solver.begin(solver.start_at([np.ascontiguousarray(memberships)]))
        for memberships in (truth, truth[..., ::-1], muddled, swapped)
    )
    assert [have_same_roles(solver.graph, first, other) for other in others] == [True, False, False]
    agreements = [main_role_agreement(solver.graph, first, other) for other in others]
    assert agreements == pytest.approx([1, 5 / 8, 5 / 6])


@pytest.mark.parametrize(
    ("run", "is_given_up"),
    [
        ([-900, -900, -900], False),  # too short to judge
        ([-900, -803, -802, -801, -800], True),
        ([-900, -700, -600, -500, -400], False),
        ([-900, -700, -300, -100, -5000], False),  # an overshoot
        ([-900, 5, 5, 5, 5], False),  # ahead
    ],
)
def test_a_run_is_given_up_if_it_gains_too_slowly(run, is_given_up):
    solver = cases.solver_for(dmmsb.load_sampson(), 3)
    assert is_hopeless(solver, Trace(run), target=0) == is_given_up


@pytest.mark.parametrize("seed", range(3))
def test_a_tie_between_other_roles_is_told_and_kept(seed, tmp_path):
    with pytest.warns(FitWarning, match=r"not well determined.*only \d\d% of main roles"):
        model = DMMSB(3, random_state=seed).fit(four_groups())
    model.save(tmp_path / "model.npz")
    assert "not well determined" in str(dmmsb.load(tmp_path / "model.npz").summary())


@pytest.mark.parametrize("seed", range(3))
def test_clear_roles_raise_no_doubt(seed):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        DMMSB(4, random_state=seed).fit(four_groups())
        DMMSB(3, reciprocity=0, random_state=seed).fit(dmmsb.load_sampson().at(3))


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
@pytest.mark.parametrize(
    ("stage", "n_init"),
    [("pair", "auto"), *((stage, 5) for stage in ("trials", "rival", "moves", "winner"))],
)
def test_a_fit_resumes_from_each_stage(stage, n_init, tmp_path, monkeypatch):
    model, path, write = (
        DMMSB(3, n_init=n_init, random_state=0),
        tmp_path / "c.npz",
        checkpoint.write_archive,
    )
    unbroken = (
        model.fit(four_groups()).memberships_,
        str(model.summary()).partition("determined")[2],
    )

    def write_and_stop(*arguments):
        if arguments[2]["stage"] == stage:
            write(*arguments)
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(checkpoint, "INTERVAL", 0)
        patch.setattr(checkpoint, "write_archive", write_and_stop)
        model.fit(four_groups(), checkpoint=path)
    assert_array_equal(model.fit(four_groups(), checkpoint=path).memberships_, unbroken[0])
    assert str(model.summary()).partition("determined")[2] == unbroken[1]


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
def test_lasting_roles_are_found_in_snapshots_too_sparse_to_show_them():
    drawn = sparse_setting(600, 3, degree=0.5).draw(1, 20, persistence=0.95)
    model = DMMSB(3, random_state=0).fit(drawn.network)
    assert error(model, drawn.memberships) < 0.4 and model.persistence_ > 0.9


@pytest.mark.filterwarnings("ignore::dmmsb.FitWarning")
def test_nodes_without_edges_do_not_inflate_the_prior(monkeypatch):
    drawn = sparse_setting(1500, 1, degree=0.1).draw(0, 6, persistence=0.7, activity_spread=1.5)
    faded = DMMSB(3, n_init=1, random_state=0).fit(drawn.network)
    monkeypatch.setattr(Graph, "share_with_edges", 1.0)
    whole = DMMSB(3, n_init=1, random_state=0).fit(drawn.network)
    assert faded.history_[-1] > whole.history_[-1] + 20
    assert faded.prior_covariance_[-1].trace() < whole.prior_covariance_[-1].trace()


@pytest.mark.parametrize("model", [DMMSB(3, solver="laplace"), dmmsb.DirichletMMSB(3)], ids=repr)
def test_a_solver_is_taken_only_through_the_stages_that_it_lists(model):
    solver, visited = cases.solver_of(model, dmmsb.Network.from_arrays(four_groups())), set()
    stages = stages_for(solver)
    search = Search(
        solver, open_cold, stages, 150, 1e-9, checkpoint=lambda at: visited.add(at.stage)
    )
    complete(search, Course.fresh([0, 1, 2, 3, 4], stages[0]))
    assert Stage.TRIALS in visited <= set(solver.stages) < set(Stage)
