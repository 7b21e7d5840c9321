"""Families of processors, for kernels that are compiled on one machine and run on another."""

import platform
from typing import NamedTuple

from numba.core import codegen

_V3 = "cx16 sahf popcnt sse3 ssse3 sse4.1 sse4.2 avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
_V4 = f"{_V3} avx512f avx512bw avx512cd avx512dq avx512vl"


class Family(NamedTuple):
    """What Numba is told in order to compile for a family, and the features that a member has."""

    name: str
    features: str
    needs: str

    def includes(self, features: str) -> bool:
        """Whether a processor with these features, as LLVM lists them, is a member."""
        return {f"+{need}" for need in self.needs.split()} <= set(features.split(","))

    @property
    def environment(self) -> dict[str, str]:
        return {"NUMBA_CPU_NAME": self.name, "NUMBA_CPU_FEATURES": self.features}


def host_features() -> str:
    return codegen.get_host_cpu_features()


def families() -> list[Family]:
    """Those of this architecture, the fastest first. Every processor belongs to the last."""
    generic = Family("generic", "", "")
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return [generic]
    return [Family("x86-64-v4", "+avx512f", _V4), Family("x86-64-v3", "", _V3), generic]
