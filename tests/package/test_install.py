"""A wheel of the package, run outside the checkout with nothing but its plain dependencies."""

import csv
import os
import subprocess
import sys
import zipfile
from importlib import metadata

import pytest
from hatchling.builders.wheel import WheelBuilder
from packaging.requirements import Requirement

import fastmi
from fastmi.recipes import RECIPES
from tests.subjects import ROOT


def link_dependencies(distribution, site):
    """Link what pip would install, from this environment, so that no index is needed."""
    for requirement in map(Requirement, distribution.requires or ()):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            needed = metadata.distribution(requirement.name)
            for top in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
                if not (site / top).exists():
                    (site / top).symlink_to(needed.locate_file(top))
            link_dependencies(needed, site)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    (wheel,) = WheelBuilder(str(ROOT)).build(
        directory=str(tmp_path_factory.mktemp("dist")), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    link_dependencies(metadata.Distribution.at(next(site.glob("fastmi-*.dist-info"))), site)
    return site


@pytest.fixture
def run(site, tmp_path):
    def run(*arguments, **environment):
        command = [sys.executable, "-S", *map(str, arguments)]  # -S: no other packages
        environment = {"PYTHONPATH": str(site), "HOME": str(tmp_path)} | environment
        return subprocess.run(
            command, env=environment, cwd=tmp_path, capture_output=True, text=True
        )

    return run


def test_the_wheel_holds_every_file(site):
    def files(folder):
        found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
        return {path for path in found if "__pycache__" not in path.parts}

    assert files(site / "fastmi") == files(ROOT / "fastmi")
    assert (site / "fastmi" / "py.typed").exists()


def test_every_recipe_runs_without_scipy(run, tmp_path):
    assert "No module named 'scipy'" in run("-c", "import scipy").stderr
    done = run("-m", "fastmi", "benchmark", "--recipes", "all", "--subjects", "1,2")
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("compiling") == 1 and 'pip install ".[study]"' in done.stdout
    with open(tmp_path / "fastmi-results" / "scores.csv") as file:
        assert len(list(csv.DictReader(file))) == 2 * len(RECIPES)
    assert "compiling" not in run("-m", "fastmi", "benchmark", "--subjects", "3").stderr


def test_real_subjects_are_scored_without_scipy(run, data_dir):
    done = run("-m", "fastmi", "benchmark", data_dir / "eegmmidb")
    assert done.returncode == 0 and "on 12 subjects" in done.stdout


@pytest.mark.parametrize(
    ("words", "extra"),
    [("reproduce erd", "study"), ("benchmark --scheduler tcp://127.0.0.1:0", "cluster")],
)
def test_a_missing_extra_gives_its_install_command(run, words, extra):
    done = run("-m", "fastmi", *words.split())
    assert done.returncode == 1 and f'pip install ".[{extra}]"' in done.stderr
    assert "Traceback" not in done.stderr


def test_decoding_with_nowhere_to_keep_a_cache(run, site, tmp_path):
    """Permissions do not stop root, so files stand where the cache folders would go."""
    recording = fastmi.simulate(channels=["C3", "C4"])
    decoder = fastmi.train(recording)
    decoder.save(tmp_path / "model")
    with zipfile.ZipFile(tmp_path / "copy.zip", "w") as archive:
        for source in (site / "fastmi").rglob("*.py"):
            archive.write(source, source.relative_to(site))
        archive.writestr("fastmi/kernels/__pycache__", "")
        archive.extractall(tmp_path / "locked")
    script = (
        "import fastmi; from fastmi.kernels.jit import caching; assert not caching();"
        "print(fastmi.load('model').decode(fastmi.simulate(channels=['C3', 'C4'])).proba[-1, 0])"
    )
    path = os.pathsep.join([str(tmp_path / "locked"), str(site)])
    done = run("-c", script, PYTHONPATH=path, HOME=str(tmp_path / "model" / "nowhere"))
    assert done.returncode == 0, done.stderr
    assert float(done.stdout) == pytest.approx(decoder.decode(recording).proba[-1, 0], rel=1e-9)
