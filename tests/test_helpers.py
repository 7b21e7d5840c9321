"""The helpers that keep fastmi a good guest in other programs."""

import math
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np  # noqa: F401 (loads a BLAS)
import pytest
from threadpoolctl import threadpool_info

from fastmi import _cores, _errors, cli
from fastmi._blas import one_blas_thread
from fastmi._errors import BrokenExtraError, DataWarning, MissingExtraError, require, silenced
from fastmi._files import refuse_overwriting
from fastmi.cli import info


def overlap(block, look):
    """What a second thread sees inside `block` once the first, which began before, has left it."""
    first, second = block(), block()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        seen = other.submit(look).result()
        other.submit(second.__exit__, None, None, None).result()
        return seen, one.submit(look).result()


def is_heard(message="flat", category=DataWarning):
    try:
        warnings.warn(message, category, stacklevel=1)
    except category:
        return True
    return False


@pytest.mark.filterwarnings("error")
def test_silence_is_for_one_thread_and_one_kind_of_warning():
    before = list(warnings.filters)
    with silenced(), silenced(UserWarning, "glyph"), ThreadPoolExecutor(1) as pool:
        assert not is_heard() and not is_heard("Glyph 7", UserWarning)
        assert is_heard("other", UserWarning) and is_heard("glyph", RuntimeWarning)
        assert pool.submit(is_heard).result()
    assert overlap(silenced, is_heard) == (False, True)
    assert warnings.filters == before


def test_a_solver_that_gives_up_is_collected_or_else_warns():
    with _errors.collect_unconverged() as messages:
        _errors.warn_unconverged("first")
    with pytest.warns(RuntimeWarning, match="second"):
        _errors.warn_unconverged("second")
    assert messages == ["first"]


def blas_threads():
    return {lib["num_threads"] for lib in threadpool_info() if lib["user_api"] == "blas"}


def check_overlapping_limits():
    before = blas_threads()
    assert overlap(one_blas_thread, blas_threads) == ({1}, before)
    assert blas_threads() == before and threading.active_count() == 1
    print(*before)


def test_overlapping_blas_limits_last_until_the_last_ends():
    script = f"import {__name__} as t; t.check_overlapping_limits()"
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    if subprocess.check_output([sys.executable, "-c", script], env=settings).split() == [b"1"]:
        pytest.skip("BLAS has one thread here in any case")


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ImportError('libx.so: cannot open')", "libx.so"),
        ("import its_own_dependency", "its_own_dependency"),
        ("raise ValueError('dtype size changed')", "dtype size"),
        ("import shaky.lost", "shaky.lost"),
    ],
)
def test_a_broken_install_is_not_called_missing(put, tmp_path, monkeypatch, source, cause):
    put("shaky/__init__.py", source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(BrokenExtraError, match=f"needs shaky, which is installed.*{cause}"):
        require("shaky.io", "formats", "Reading")
    with pytest.raises(MissingExtraError, match="'formats' extra"):
        require("not_installed.io", "formats", "Reading")


def test_files_are_told_apart_on_a_drive_without_inodes(put, tmp_path, monkeypatch):
    run, model, stat = put("run", ""), put("model", ""), os.stat
    (tmp_path / "link").symlink_to(run)

    def blind(path, **options):
        mode, _, *rest = stat(path, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(os, "stat", blind)
    refuse_overwriting(model, [run])
    with pytest.raises(ValueError, match="is an input"):
        refuse_overwriting(tmp_path / "link", [model, run])


V1 = {"cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("group", "top", "files", "cores"),
    [
        ("0::/", "/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", "/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", "/", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "300000 100000"}, 0.5),
        ("0::/a/b", "/a", {"b/cpu.max": "200000 100000"}, 2),
        ("3:cpuset:/x\n2:cpu,cpuacct:/pod", "/pod", V1 | {"cpu.cfs_quota_us": "400000\n"}, 4),
        ("2:cpu,cpuacct:/", "/pod", V1 | {"cpu.cfs_quota_us": "100000\n"}, 1),
        ("2:cpu,cpuacct:/", "/", V1 | {"cpu.cfs_quota_us": "-1\n"}, math.inf),
        ("nonsense", "/", {}, math.inf),
    ],
)
def test_cpu_quotas(put, tmp_path, group, top, files, cores):
    kind = "cgroup2 cgroup2 rw" if group[0] == "0" else "cgroup cgroup rw,cpu,cpuacct"
    put("cgroup", group)
    put("mountinfo", f"1 0 0:1 / / rw - ext4 a rw\n2 1 0:2 {top} {tmp_path}/c\\040g rw - {kind}")
    for name, text in files.items():
        put(f"c g/{name}", text)
    assert _cores.cpu_quota(tmp_path) == cores


def test_a_quota_lowers_the_number_of_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    for quota, cores in (0.2, 1), (2.5, 3), (math.inf, 64):
        monkeypatch.setattr(_cores, "cpu_quota", lambda quota=quota: quota)
        assert _cores.available_cores() == cores


@pytest.mark.parametrize("encoding", ["ascii", "cp932"])
@pytest.mark.parametrize("command", cli._COMMANDS)
def test_help_on_a_console_without_greek(tmp_path, monkeypatch, command, encoding):
    with open(tmp_path / "console", "w", encoding=encoding) as console:
        monkeypatch.setattr(sys, "stdout", console)
        with pytest.raises(SystemExit, match="0"):
            cli.main([command, "--help"])
        print("5 µV, Zoë")
    text = (tmp_path / "console").read_text(encoding)
    assert text.startswith(f"usage: fastmi {command}") and text.endswith("5 uV, Zo\\xeb\n")


def test_help_ends_with_the_example_unwrapped(monkeypatch, capsys):
    line = "fastmi info " + "run.edf " * 20 + "100%.edf"
    monkeypatch.setattr(info, "EXAMPLE", f"{line}\nfastmi info b", raising=False)
    with pytest.raises(SystemExit):
        cli.main(["info", "--help"])
    assert capsys.readouterr().out.endswith(f"example:\n  {line}\n  fastmi info b\n")
