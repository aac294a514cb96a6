import os

import pytest

from pyorch.sweep.run.cores import available_cores

VERSION_2 = "0::/user/session\n", "30 24 0:26 / {top} rw shared:4 - cgroup2 cgroup2 rw\n"
VERSION_1 = (
    "5:cpuset:/\n4:cpu,cpuacct:/docker/1a\n0::/\n",
    "33 25 0:29 /docker/1a {top} ro master:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "34 25 0:30 / {top}/other ro - cgroup cgroup rw,cpuset\n",
)


@pytest.mark.parametrize(
    ("system", "limits", "cores"),
    [
        (VERSION_2, {"user/session/cpu.max": "max 100000"}, 64),
        (VERSION_2, {"user/session/cpu.max": "max 100000", "user/cpu.max": "400000 100000"}, 4),
        (VERSION_2, {"user/session/cpu.max": "125000 50000", "cpu.max": "800000 100000"}, 2),
        (VERSION_2, {"user/session/cpu.max": "20000 100000"}, 1),
        (VERSION_2, {"user/other/cpu.max": "100000 100000", "cpu.max": "9900000 100000"}, 64),
        (VERSION_1, {"cpu.cfs_quota_us": "300000", "cpu.cfs_period_us": "100000"}, 3),
        (VERSION_1, {"cpu.cfs_quota_us": "-1", "cpu.cfs_period_us": "100000"}, 64),
        (None, {}, 64),
    ],
)
def test_the_tightest_quota_above_this_process_counts(system, limits, cores, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for name, text in zip(("cgroup", "mountinfo"), system or (), strict=False):
        (tmp_path / name).write_text(text.format(top=tmp_path / "top"))
    for name, text in limits.items():
        (tmp_path / "top" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "top" / name).write_text(text + "\n")
    assert available_cores(tmp_path) == cores
