"""Compiling ahead: for one model, for everything, on spare cores, and for other processors."""

import importlib
import os
import pkgutil
import platform
import shutil
import subprocess
import sys

import numba
import pytest

import fastmi
from fastmi import kernels
from fastmi.cli import compiling, main
from tests.subjects import ROOT

# Prints a decision, and fails if anything has to be compiled for it.
DECIDE = """
import sys, fastmi
from fastmi.kernels.jit import watch_compiling
with watch_compiling(lambda: sys.exit("it compiled")):
    print(fastmi.load("model").decode(fastmi.read("run.edf")).proba[-1, 0])
"""


@pytest.fixture
def expected(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fastmi.simulate(channels=["C3", "C4"]).save("run.edf")
    fastmi.train(fastmi.read("run.edf")).save("model")
    return fastmi.load("model").decode(fastmi.read("run.edf")).proba[-1, 0]


def python(*words, cache, emulator=()):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment |= {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(ROOT)}
    command = [*emulator, sys.executable, *words]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(
    not shutil.which("qemu-x86_64") or platform.machine() != "x86_64",
    reason="needs an x86-64 machine with qemu-user",
)
def test_a_portable_cache_starts_warm_in_another_place_on_other_processors(expected, tmp_path):
    python("-m", "fastmi", "warmup", "model", "--portable", cache="built")
    assert {file.name.partition("-")[0] for file in tmp_path.rglob("*.nbc")} == {"stream.push"}
    shutil.move("built", "image")
    for emulator in [], *(["qemu-x86_64", "-cpu", name] for name in ("Haswell", "Nehalem")):
        found = python("-c", DECIDE, cache="image", emulator=emulator)
        assert float(found) == pytest.approx(expected, rel=1e-9)


def test_warming_a_model_up_leaves_its_streams_nothing_to_compile(tmp_path):
    from fastmi.kernels.stream import push

    decoder = fastmi.train(fastmi.simulate(), "adaptive")
    decoder.save(tmp_path / "model")
    fastmi.warmup(tmp_path / "model")
    before = len(push.signatures)
    for options in {}, {"adapt": False}, {"guard": False}, {"false_per_minute": 2}:
        decoder.stream(**options)
    assert len(push.signatures) == before


def test_warming_everything_up_reaches_every_kernel():
    assert main(["warmup"]) == 0
    names = [f"fastmi.kernels.{module.name}" for module in pkgutil.iter_modules(kernels.__path__)]
    missed = [
        name
        for module in map(importlib.import_module, names)
        for name, value in vars(module).items()
        if numba.extending.is_jitted(value) and name[0] != "_" and not value.signatures
    ]
    assert set(missed) <= {"cross_product"}  # which only other kernels call


@pytest.mark.parametrize("model", ["missing", "run.edf"])
def test_a_bad_model_is_named(expected, capsys, model):
    assert main(["warmup", model]) == 1 and model in capsys.readouterr().err


def test_spare_cores_compile_on_a_first_run_only(tmp_path, monkeypatch):
    started, start = [], compiling.start
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "available_cores", lambda: 2)
    monkeypatch.setattr(compiling, "start", lambda *a: started.append(start(*a)) or started[-1])
    with pytest.raises(KeyboardInterrupt), compiling.compiling_ahead(["recipes"]):
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0)
    for _ in range(2):
        with compiling.compiling_ahead(["scores"]):
            assert started[1].wait() == 0
    assert len(started) == 2 and any(tmp_path.rglob("gaussian.score_folds-*.nbc"))
