"""Whether two machines decide alike. tools/test-arm64 runs this on each.

python -m tests.machines OUT.npz [OTHER.npz]
"""

import platform
import sys
import warnings
from pathlib import Path

import numpy as np

import fastmi


def decisions():
    """The probabilities of every stored model file, which between them use every operation."""
    for model in sorted(Path(__file__).parent.glob("plan/v*/*.fastmi")):
        samples = np.load(model.with_suffix(".npz"))["input"]
        yield f"{model.parent.name}-{model.stem}", fastmi.load(model).decode(samples).proba


if __name__ == "__main__":
    warnings.simplefilter("ignore", fastmi.DataWarning)  # some inputs hold faults on purpose
    own = dict(decisions())
    np.savez(sys.argv[1], **own)
    print(f"{platform.machine()}: {sum(map(len, own.values()))} decisions of {len(own)} models")
    for other in map(np.load, sys.argv[2:]):
        difference = max(abs(own[name] - other[name]).max() for name in own)
        print(f"The largest difference in a probability is {difference:.1e}")
        sys.exit(not difference < 1e-9)
