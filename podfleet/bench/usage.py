"""What this process and its descendants have used, by Linux's /proc. Elsewhere it is not known."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_PROC = Path("/proc")


class Usage(NamedTuple):
    cpu_s: float
    peak_mb: float
    """The most that was resident at any time, in millions of bytes."""


def age_s() -> float:
    """Since this process was started. Without /proc, its CPU time stands in."""
    try:
        started_s = int(_stat(os.getpid())[19]) / os.sysconf("SC_CLK_TCK")
        return float((_PROC / "uptime").read_text().split()[0]) - started_s
    except OSError:
        return time.process_time()


def family() -> list[int]:
    """The ids of this process and of all its descendants."""
    parents = {}
    for pid in (int(folder.name) for folder in _PROC.glob("[0-9]*")):
        with suppress(OSError, IndexError):
            parents[pid] = int(_stat(pid)[1])
    found = [os.getpid()]
    for member in found:
        found.extend(pid for pid, parent in parents.items() if parent == member)
    return found


def usage_of(pids: list[int]) -> dict[int, Usage]:
    """Those that have ended are left out."""
    found = {}
    for pid in pids:
        with suppress(OSError, IndexError):
            peak_kib = (_PROC / f"{pid}/status").read_text().partition("VmHWM:")[2].split()[0]
            cpu_s = sum(map(int, _stat(pid)[11:13])) / os.sysconf("SC_CLK_TCK")
            found[pid] = Usage(cpu_s, int(peak_kib) * 1024 / 1e6)
    return found


def peak_mb(usage: dict[int, Usage]) -> float | None:
    return round(sum(each.peak_mb for each in usage.values()), 1) if usage else None


def _stat(pid: int) -> list[str]:
    """The fields from the third on. The second is a name, which may hold anything."""
    return (_PROC / f"{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
