"""How much more memory this process can take."""

import ctypes
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROC, CGROUP = Path("/proc"), Path("/sys/fs/cgroup")
# Each of `ulimit -v` and `ulimit -d`, with the figure that it limits.
_PROCESS_LIMITS = {"Max address space": "VmSize:", "Max data size": "VmData:"}
# A container's limit, and its use apart from cached files, under either version of control groups.
_CONTAINER_LIMITS = {"memory.max": "anon ", "memory/memory.limit_in_bytes": "total_rss "}


def available() -> float:
    """In bytes. Only Linux tells; other systems page to disk, or raise `MemoryError`."""
    return max(0, min(_allowances(), default=math.inf))


def release() -> None:
    """Hand freed memory back. glibc keeps what large temporaries leave, and a solver could not reuse it."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)


def _allowances() -> Iterator[float]:
    swap = 0
    with suppress(OSError, ValueError):
        swap = 1024 * _figure(PROC / "meminfo", "SwapFree:")
        yield 1024 * _figure(PROC / "meminfo", "MemAvailable:") + swap
    for limit, use in _PROCESS_LIMITS.items():
        with suppress(OSError, ValueError):
            yield _figure(PROC / "self/limits", limit) - 1024 * _figure(PROC / "self/status", use)
    for limit, use in _CONTAINER_LIMITS.items():
        with suppress(OSError, ValueError):
            yield _figure(CGROUP / limit) - _figure((CGROUP / limit).with_name("memory.stat"), use) + swap


def _figure(path: Path, label: str = "") -> int:
    """The number after a label. Raises `ValueError` for none, and for a word such as `unlimited`."""
    for line in path.read_text(errors="replace").splitlines():
        if line.startswith(label):
            return int(line.removeprefix(label).split()[0])
    raise ValueError(label)
