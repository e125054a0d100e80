import math
import subprocess
import sys

import pytest

from caplang.compiler.base import memory

MACHINE = {"meminfo": "MemTotal: 9000 kB\nMemAvailable: 8000 kB\nSwapFree: 1 kB"}
PROCESS = MACHINE | {"self/status": "VmSize: 2 kB\nVmData: 1 kB"}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, math.inf),
        (MACHINE, 8001 * 1024),
        (PROCESS | {"self/limits": "Max address space unlimited unlimited bytes"}, 8001 * 1024),
        (PROCESS | {"self/limits": "Max address space 5000 9000 bytes"}, 5000 - 2048),
        (PROCESS | {"self/limits": "Max data size 5000 9000 bytes"}, 5000 - 1024),
        (MACHINE | {"memory.max": "max", "memory.stat": "anon 100"}, 8001 * 1024),
        (MACHINE | {"memory.max": "5000", "memory.stat": "anon_thp 7\nanon 100\nfile 4000"}, 4900 + 1024),
        ({"memory/memory.limit_in_bytes": "5000", "memory/memory.stat": "total_rss 6000"}, 0),
    ],
)
def test_the_tightest_limit_counts(tmp_path, monkeypatch, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory, "PROC", tmp_path)
    monkeypatch.setattr(memory, "CGROUP", tmp_path)
    assert memory.available() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells how much memory is left")
@pytest.mark.parametrize(
    ("command", "declaration"),
    [
        ("solve", "var y[T, T]"),
        ("explain", "expr e[i in T, j in T] = x[i] + x[j]"),
        ("compile -o big.mps", "constraint c[i in T, j in T]: x[i] <= x[j]"),
    ],
)
def test_a_command_under_a_cap_refuses_with_the_line(tmp_path, command, declaration):
    (tmp_path / "big.cap").write_text(f"set T = 1..7000 var x[T] minimize cost: x[1]\n{declaration}")
    script = f'ulimit -v 4194304; exec "$0" -m caplang {command} big.cap'
    done = subprocess.run(["sh", "-c", script, sys.executable], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("big.cap:2:")
    assert "MB are left" in done.stderr and "help:" in done.stderr
