"""A C program written against the released header still compiles, and prints the same."""

from pathlib import Path

import numpy as np
import pytest

import fastmi as fm
from tests.export.toolchain import STRICT, needs, run

RELEASE = Path(__file__).parent / "release"
MODELS = Path(__file__).parents[1] / "plan" / "v1"


@needs("gcc")
@pytest.mark.parametrize("model", ["csp", "rest", "vote"])
def test_the_released_program_gives_the_released_answers(model, tmp_path):
    fm.load(MODELS / f"{model}.fastmi").export(tmp_path, 0.25, smoothing=0.3, threshold=0.6)
    samples = np.tile(np.load(MODELS / f"{model}.npz")["input"], 3).astype("<f4")
    samples[0, 1500] = np.nan
    sources = RELEASE / "program.c", *tmp_path.glob("*.c")  # as a makefile might gather them
    run("gcc", *STRICT, "-I.", *sources, "-lm", "-o", "program", cwd=tmp_path)
    head, *rows = run(tmp_path / "program", given=samples.T.tobytes()).decode().splitlines()
    released_head, *released = (RELEASE / f"{model}.txt").read_text().splitlines()
    assert head == released_head
    np.testing.assert_allclose(np.loadtxt(rows), np.loadtxt(released), rtol=0, atol=1e-5)
