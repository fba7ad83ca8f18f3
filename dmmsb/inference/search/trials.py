"""A few iterations from each start, to choose among them."""

from ...runtime.workers import Workers
from ..solvers import Collapsed, State
from .agreement import FAR_APART, have_same_roles, is_tie, main_role_agreement
from .course import Course
from .parallel import ParallelTrials
from .runs import Runner
from .starts import LEAST_ALIKE


def try_pair(runner: Runner, course: Course) -> None:
    """If the two starts that are least alike find the same roles, the better is all we need."""
    for start in LEAST_ALIKE:
        if runner.open(course, start).n_iterations == 0:
            runner.iterate(course, start)
    with runner.solver.resources.phase("starts"):
        agree = have_same_roles(runner.solver.graph, *(course.running[s] for s in LEAST_ALIKE))
    if agree:
        better = max(LEAST_ALIKE, key=lambda start: course.running[start].objective)
        course.unfinished, course.running = [better], {better: course.running[better]}
    else:  # those that are under way go first, so that no more than two states are held
        course.unfinished.sort(key=lambda start: start not in LEAST_ALIKE)


def try_in_turn(runner: Runner, course: Course) -> None:
    for start in list(course.unfinished):
        _try_one(runner, course, start)


def _try_one(runner: Runner, course: Course, start: int) -> None:
    trial = runner.open(course, start)
    while not (trial.has_ended(_trial_length(runner)) or _has_lost(runner, course, trial)):
        runner.iterate(course, start)
    _end_trial(runner, course, start)


def try_in_parallel(
    runner: Runner, course: Course, workers: Workers, round_seconds: float | None
) -> None:
    """Each trial is reported at its end. They end in order, so the same ones lose as in turn."""
    trials = ParallelTrials(
        runner.solver, runner.opening, _trial_length(runner), runner.tol, round_seconds
    )
    while course.unfinished:
        trials.run_round(course, workers)
        runner.save(course)
        for start in list(course.unfinished):
            if not trials.has_ended(course, start):
                break
            runner.report(course, start, course.running[start])
            _end_trial(runner, course, start)


def _trial_length(runner: Runner) -> int:
    return min(runner.max_iter, runner.solver.trial_iterations or runner.max_iter)


def _has_lost(runner: Runner, course: Course, trial: State) -> bool:
    """To the best of the starts before it."""
    return course.best is not None and runner.solver.has_lost(trial.trace, course.best.trace)


def _end_trial(runner: Runner, course: Course, start: int) -> None:
    """If it ties with the best so far, but has other roles, the loser becomes the rival."""
    graph, trial = runner.solver.graph, course.running[start]
    has_lost = _has_lost(runner, course, trial)
    leader = course.best
    leader_start = course.best_start
    course.end(start, has_lost)
    if has_lost or leader is None or not isinstance(runner.solver, Collapsed):
        return
    has_won = course.best is trial
    if not is_tie(graph, trial, leader):
        if has_won:
            course.rival = None
    elif main_role_agreement(graph, trial, leader) < FAR_APART:
        course.rival = leader_start if has_won else start
