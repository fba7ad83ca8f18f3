import ctypes
import platform
import struct
from types import SimpleNamespace

import pytest

import dmmsb
from bench.harness import in_new_process
from dmmsb.runtime import memory
from dmmsb.runtime.memory import room_in_cgroups

GIB = 2**30


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the peak is measured on Linux")
@pytest.mark.parametrize(
    "case",
    [
        (300, 2, 40, 4, "DMMSB", {"covariance": "full", "n_init": 3}),  # the third start aligns
        (8000, 2, 16, 10, "DMMSB", {"degree_corrected": True}),
        (20_000, 2, 4, 6, "DMMSB", {"degree_corrected": True, "n_init": 3}),
    ],
    ids=["many roles", "diagonal", "many nodes"],
)
def test_the_estimate_is_near_the_real_peak(case):
    estimate, peak = in_new_process("bench.memory", "measure", *case)
    assert 0.9 < estimate / peak < 1.7


def test_a_fit_that_cannot_fit_in_memory_is_refused(monkeypatch):
    network = dmmsb.Network.from_edges([0], [1], nodes=range(200_000))
    monkeypatch.setattr(memory, "available_bytes", lambda: 4 * GIB)
    with pytest.raises(dmmsb.InputError, match=r"about 3\d\.\d GiB.*4\.0 GiB is free.*fewer roles"):
        dmmsb.DMMSB(100, covariance="full").fit(network)


JOB = "system.slice/slurmstepd.scope/job_7"
VERSION_2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"
SYSTEMS = {
    "Slurm on version 2": {
        "proc/self/cgroup": f"0::/{JOB}/step_0/user/task_0",
        "proc/self/mountinfo": VERSION_2,
        f"sys/fs/cgroup/{JOB}/step_0/user/task_0/memory.max": "max",
        f"sys/fs/cgroup/{JOB}/step_0/memory.max": 16 * GIB,
        f"sys/fs/cgroup/{JOB}/memory.max": 8 * GIB,
        f"sys/fs/cgroup/{JOB}/memory.current": 7 * GIB,
        f"sys/fs/cgroup/{JOB}/memory.stat": f"anon 1\nactive_file {GIB}\ninactive_file {GIB}",
        "sys/fs/cgroup/system.slice/slurmstepd.scope/job_8/memory.max": GIB,
    },
    "Slurm on version 1": {
        "proc/self/cgroup": "5:cpuset:/other\n4:memory:/slurm/uid_1/job_7/step_0\n0::/user.slice",
        "proc/self/mountinfo": "34 25 0:29 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
        "35 25 0:30 / /cg/my\\040memory rw shared:9 - cgroup cgroup rw,memory",
        "cg/cpuset/memory.limit_in_bytes": GIB,
        "cg/my memory/memory.limit_in_bytes": 2**63 - 4096,
        "cg/my memory/slurm/uid_1/job_7/memory.limit_in_bytes": 4 * GIB,
        "cg/my memory/slurm/uid_1/job_7/memory.usage_in_bytes": 2 * GIB,
        "cg/my memory/slurm/uid_1/job_7/memory.stat": f"total_inactive_file {GIB}",
    },
    "a container with its own namespace": {
        "proc/self/cgroup": "0::/",
        "proc/self/mountinfo": VERSION_2,
        "sys/fs/cgroup/memory.max": 3 * GIB,
    },
    "a container that mounts a part of the tree": {
        "proc/self/cgroup": "4:memory:/docker/abc",
        "proc/self/mountinfo": "35 25 0:30 /docker/abc /cg/memory ro - cgroup cgroup rw,memory",
        "cg/memory/memory.limit_in_bytes": 3 * GIB,
    },
    "a container on version 1, within a limit that it cannot see": {
        "proc/self/cgroup": "4:memory:/pod/abc",
        "proc/self/mountinfo": "35 25 0:30 /pod/abc /cg/memory ro - cgroup cgroup rw,memory",
        "cg/memory/memory.limit_in_bytes": 2**63 - 4096,
        "cg/memory/memory.usage_in_bytes": GIB,
        "cg/memory/memory.stat": f"cache 0\nhierarchical_memory_limit {4 * GIB}",
    },
}


@pytest.mark.parametrize("system", SYSTEMS)
def test_the_tightest_control_group_counts(system, tmp_path):
    assert not list(room_in_cgroups(tmp_path))
    for name, content in SYSTEMS[system].items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{content}\n")
    assert min(room_in_cgroups(tmp_path)) == 3 * GIB


def test_windows_is_asked_for_its_free_memory(monkeypatch):
    def status(pointer):
        """Fills in MEMORYSTATUSEX as its documentation lays it out."""
        assert struct.unpack("=I", ctypes.string_at(pointer, 4)) == (64,)
        sizes = [n * GIB for n in (16, 5, 24, 9, 2**17, 2**17, 0)]
        ctypes.memmove(pointer, struct.pack("=II7Q", 64, 70, *sizes), 64)
        return 1

    with monkeypatch.context() as patch:
        windll = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=status))
        patch.setattr(ctypes, "windll", windll, raising=False)
        patch.setattr(memory, "sys", SimpleNamespace(platform="win32"))
        assert memory.available_bytes() == 5 * GIB
