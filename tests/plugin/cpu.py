"""What this CPU can run, by the operating system's word."""

import platform
from pathlib import Path

NEEDS = {"avx512": {"avx512f", "avx512dq", "avx512vl", "avx512bw"}, "avx2": {"avx2", "fma"}}


def instruction_sets():
    """The fastest comes first."""
    if platform.machine() in ("aarch64", "arm64"):
        return ["neon", "portable"]
    flags = set(Path("/proc/cpuinfo").read_text().split())
    return [name for name, needs in NEEDS.items() if needs <= flags] + ["portable"]
