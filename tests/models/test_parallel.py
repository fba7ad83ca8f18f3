import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from threadpoolctl import threadpool_limits

import dmmsb
from dmmsb.runtime import threads, workers
from dmmsb.storage import checkpoint
from tests.planted.settings import SETTINGS

NETWORK = SETTINGS["sparse"].draw(0, 3, persistence=0.8).network


def fit(seed=0, **options):
    return dmmsb.DMMSB(3, n_init=5, random_state=seed, **options).fit(NETWORK)


def assert_same(a, b):
    assert_array_equal(a.memberships_, b.memberships_)
    assert_array_equal(a.history_, b.history_)


@pytest.fixture(scope="module")
def alone():
    return fit()


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 2), ("threading", 3)])
def test_workers_do_not_change_the_result(alone, backend, n_jobs):
    with joblib.parallel_config(backend):
        assert_same(fit(n_jobs=n_jobs), alone)


@pytest.mark.parametrize(("backend", "n_jobs_after"), [("loky", 2), ("threading", None)])
def test_parallel_starts_are_checkpointed_as_they_run(
    alone, backend, n_jobs_after, tmp_path, monkeypatch
):
    path, saves, reports, write = tmp_path / "checkpoint.npz", [], [], checkpoint.write_archive

    def write_and_stop_at_the_third(*arguments):
        write(*arguments)
        saves.append(arguments[2])
        if len(saves) == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint, "INTERVAL", 0)
    monkeypatch.setattr(checkpoint, "write_archive", write_and_stop_at_the_third)
    model = dmmsb.DMMSB(3, n_init=5, random_state=0, n_jobs=2)
    with joblib.parallel_config(backend):
        with pytest.raises(KeyboardInterrupt):
            model.fit(NETWORK, callback=reports.append, checkpoint=path)
        assert not reports  # no trial has ended yet
        assert len(np.load(path)["running.1.history"]) == 3
        monkeypatch.setattr(checkpoint, "INTERVAL", 2.0)
        assert_same(model.set_params(n_jobs=n_jobs_after).fit(NETWORK, checkpoint=path), alone)


def test_starts_run_on_a_dask_cluster(alone):
    distributed = pytest.importorskip("distributed")
    settings = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config("dask"),
    ):
        assert_same(fit(n_jobs=-1), alone)
        assert any(client.run(lambda: "dmmsb" in __import__("sys").modules).values())


@pytest.mark.parametrize(("n_tasks", "n_threads"), [(2, 6), (4, 3), (9, 3)])
def test_workers_share_out_the_cores(n_tasks, n_threads, monkeypatch):
    monkeypatch.setattr(workers, "available_cores", lambda: 12)
    monkeypatch.setattr(workers, "thread_count", lambda: 12)
    with joblib.parallel_config("threading"):
        given = workers.Workers(4, None).map(lambda n_threads: n_threads, [()] * n_tasks)
    assert given == [n_threads] * n_tasks


def test_two_fits_in_two_threads_give_what_they_give_alone(alone):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.submit(fit), pool.submit(fit, 1, degree_corrected=True)
    assert_same(first.result(), alone)
    assert_same(second.result(), fit(1, degree_corrected=True))


def test_phases_are_timed(alone):
    assert {"starts", "pair sweep", "edge terms", "node updates", "total"} <= set(alone.timings_)


def test_threadpoolctl_limits_the_default_number_of_threads(monkeypatch):
    monkeypatch.setattr(threads, "available_cores", lambda: 12)
    with threadpool_limits(1):
        assert (threads.thread_count(), threads.thread_count(3)) == (1, 3)


CORES_IN_REACH = """
import os
from dmmsb.runtime import threads, workers
in_workers = workers.Workers(2, None).map(lambda _: len(os.sched_getaffinity(0)), [(), ()])
print(threads.thread_count(), workers.Workers(-1, None).count, *in_workers)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="asks Linux which cores a process may use")
def test_binding_threads_to_cores_leaves_us_all_of_them():
    def cores_in_reach(**setting):
        usual = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
        return subprocess.check_output([sys.executable, "-c", CORES_IN_REACH], env=usual | setting)

    unbound = cores_in_reach()
    assert cores_in_reach(OMP_PROC_BIND="true") == cores_in_reach(OMP_PLACES="cores") == unbound
