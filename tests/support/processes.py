"""A market split problem that would take hours, and ways to watch the processes that solve it."""

import time

import psutil

HARD = """
set N = 1..45
set M = 1..6
param weight[m in M, n in N] = (m * m * 7919 + n * n * n * 104729 + m * n * 613) % 97 + 1
var x[N] binary
var miss[M] >= 0
var padding[N, N, M] >= 0
minimize missed: 1 + sum(miss[m] for m in M)
constraint over[m in M]: sum(weight[m, n] * (x[n] - 0.5) for n in N) <= miss[m]
constraint under[m in M]: sum(weight[m, n] * (0.5 - x[n]) for n in N) <= miss[m]
constraint large_enough_for_a_process: sum(padding[a, b, m] for a in N for b in N for m in M) <= x[1]
"""


def wait_until(condition):
    patience = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < patience
        time.sleep(0.05)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
