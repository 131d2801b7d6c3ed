"""CPU quotas, read from folders laid out as Linux lays out /proc/self and /sys/fs/cgroup."""

import pytest

from invert.actors import local
from invert.actors.cgroups import cpu_quota

V1, V2 = "cgroup cgroup rw,cpu,cpuacct", "cgroup2 cgroup2 rw"


def v1(group, quota):
    return {f"{group}/cpu.cfs_quota_us": f"{quota}\n", f"{group}/cpu.cfs_period_us": "100000\n"}


def process_in(folder, membership, top, system, files):
    mounted = folder / "c group"
    for name, text in files.items():
        (mounted / name).parent.mkdir(parents=True, exist_ok=True)
        (mounted / name).write_text(text)
    (folder / "cgroup").write_text(f"3:cpuset:/other\n{membership}\n")
    mount_point = str(mounted).replace(" ", r"\040")
    (folder / "mountinfo").write_text(
        f"23 1 8:1 / / rw - ext4 /dev/sda1 rw\n33 23 0:30 {top} {mount_point} rw shared:9 - {system}\n"
    )
    return folder


@pytest.mark.parametrize(
    ("membership", "top", "system", "files", "cores"),
    [
        ("0::/", "/", V2, {"cpu.max": "250000 100000\n"}, 3),
        ("0::/", "/", V2, {"cpu.max": "max 100000\n"}, None),
        ("0::/", "/", V2, {}, None),
        ("0::/a/b:c", "/", V2, {"a/cpu.max": "20000 10000\n", "a/b:c/cpu.max": "800000 100000\n"}, 2),
        ("0::/a", "/", V2, {"a/cpu.max": "5000 100000\n", "b/cpu.max": "900000 100000\n"}, 1),
        ("2:cpu,cpuacct:/docker/f00", "/docker/f00", V1, v1(".", 400_000), 4),
        ("2:cpu,cpuacct:/a", "/", V1, v1(".", -1) | v1("a", 150_000) | v1("other", 100_000), 2),
        ("2:cpu,cpuacct:/", "/", V1, v1(".", -1), None),
        ("2:cpuacct:/", "/", "cgroup cgroup rw,cpuacct", v1(".", 100_000), None),
    ],
)
def test_the_tightest_quota_holds(tmp_path, membership, top, system, files, cores):
    assert cpu_quota(process_in(tmp_path, membership, top, system, files)) == cores


def test_other_systems_have_no_quota(tmp_path):
    assert cpu_quota(tmp_path) is None


def test_a_quota_lowers_the_workers(tmp_path, monkeypatch):
    process = process_in(tmp_path, "0::/", "/", V2, {"cpu.max": "50000 100000\n"})
    monkeypatch.setattr(local, "cpu_quota", lambda: cpu_quota(process))
    assert local.LocalEngine().workers == 1
