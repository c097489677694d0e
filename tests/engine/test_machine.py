from types import SimpleNamespace

import pytest

from kosumi.engine import machine


@pytest.mark.parametrize(
    ("groups", "limits", "megabytes"),
    [
        ("0::/", {"memory.max": 512 << 20}, 512),
        ("0::/bots/go", {"bots/memory.max": 300 << 20, "bots/go/memory.max": "max"}, 300),
        ("4:memory:/docker/abc\n0::/", {"memory/memory.limit_in_bytes": 700 << 20}, 700),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, 4096),
        (None, {}, 4096),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, groups, limits, megabytes):
    monkeypatch.setattr(machine.psutil, "virtual_memory", lambda: SimpleNamespace(total=2**32))
    assert machine.total_megabytes(container(tmp_path, groups, limits)) == megabytes


@pytest.mark.parametrize(
    ("groups", "limits", "cores"),
    [
        ("0::/a", {"a/cpu.max": "150000 100000", "cpu.max": "max 100000"}, [2]),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": 300, "cpu/cpu.cfs_period_us": 100}, [3]),
        ("3:cpu,cpuacct:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100}, []),
    ],
)
def test_a_containers_share_of_the_cores_counts(tmp_path, groups, limits, cores):
    assert machine.granted_cores(container(tmp_path, groups, limits)) == cores


def container(root, groups, limits):
    files = {f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups} if groups else {}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return root


@pytest.mark.parametrize(
    ("physical", "usable", "threads"),
    [(4, 8, 4), (10, 12, 10), (8, 3, 3), (None, 6, 6), (1, 2, 2), (1, 1, 1), (64, 128, 16)],
)
def test_the_default_is_a_thread_for_each_physical_core(monkeypatch, physical, usable, threads):
    monkeypatch.setattr(machine.psutil, "cpu_count", lambda logical: None if logical else physical)
    monkeypatch.setattr(machine, "usable_cores", lambda: usable)
    assert machine.default_threads() == threads
