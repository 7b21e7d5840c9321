"""Running fastmi and its peers as processes of their own."""

import os
import subprocess
import sys
from typing import NamedTuple

from fastmi.recipes import DEFAULT

ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"], "1")
FIRST_DECISION = (
    "import sys, numpy, fastmi; decoder = fastmi.load(sys.argv[1]);"
    "chunk = 20 * numpy.sin(numpy.arange(400.0 * len(decoder.channels))).reshape(-1, 400);"
    "assert decoder.stream().push(chunk).valid[0]"
)
# A child inherits its parent's peak memory, so a small process stands between it and pytest.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "subprocess.run(sys.argv[1:], check=True);"
    "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def python(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    # The peers were installed with bytecode, which an editable fastmi must write for itself.
    environment = os.environ | ONE_THREAD | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


def measured(*arguments, **environment):
    """The seconds that a Python process takes, and the bytes of its largest process."""
    done = python("-c", _MEASURE, sys.executable, "-P", *arguments, **environment)
    seconds, size = done.stdout.split()[-2:]
    return float(seconds), int(size) * (1 if sys.platform == "darwin" else 1024)


class Run(NamedTuple):
    """One `fastmi benchmark`."""

    recipes: str
    flags: str = ""
    subjects: int = 103
    jobs: int = 1
    turns: int = 2

    @property
    def key(self):
        return (
            f"{self.recipes} {self.flags}".strip() + f", {self.subjects} subjects, jobs={self.jobs}"
        )

    def command(self, linked, out):
        """`out` must be a new folder each time, or the run would resume."""
        recipes = ",".join(DEFAULT) if self.recipes == "default" else self.recipes
        words = f"--recipes {recipes} {self.flags} --jobs {self.jobs} --band 8 32 --window 0 3"
        words += " --no-report --include-excluded"
        return ["-m", "fastmi", "benchmark", linked(self.subjects), *words.split(), "--out", out]


CSP_LDA, ADAPTIVE, TANGENT_LR = Run("csp-lda", turns=5), Run("adaptive", turns=3), Run("tangent-lr")
PEERS = {"csp": [CSP_LDA], "tangent": [TANGENT_LR, ADAPTIVE]}
RUNS = [
    CSP_LDA,
    Run("csp-lda", jobs=2, turns=5),
    Run("csp-lda", subjects=1030, jobs=2, turns=1),
    Run("csp-lda", "--controls"),
    Run("default"),
    ADAPTIVE,
    Run("adaptive", "--split subject", turns=3),
    TANGENT_LR,
    Run("tangent-lr", "--permutations 100"),
    Run("tangent-lr", "--split subject", subjects=24),
    Run("ensemble", turns=1),
    Run("all", jobs=2, turns=1),
]
