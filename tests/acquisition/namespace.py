"""Runs a function in a network namespace of its own, where only loopback is up.

liblsl listens on every interface and searches by multicast, so it is loaded nowhere else.
"""

import fcntl
import functools
import importlib
import importlib.machinery
import os
import signal
import socket
import struct
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest

CONFIGURATION = {
    "multicast": {
        "ResolveScope": "machine",
        "ListenAddress": "127.0.0.1",
        "Interfaces": "{127.0.0.1}",
        "MachineAddresses": "{127.0.0.1}",
    },
    "lab": {"KnownPeers": "{127.0.0.1}"},
    "ports": {"IPv6": "disable"},
}
GET_FLAGS, SET_FLAGS, UP = 0x8913, 0x8914, 1  # Linux's SIOCGIFFLAGS, SIOCSIFFLAGS and IFF_UP


@functools.cache
def unshare():
    for flags in ("-n", "-rn"):
        with suppress(OSError):
            if subprocess.run(["unshare", flags, "true"], capture_output=True).returncode == 0:
                return ["unshare", flags]
    return None


def run_isolated(module, function, *arguments):
    """Call `module.function(*arguments)`, with the arguments as text, and return what it prints."""
    if not unshare():
        pytest.skip("no network namespace can be made here")
    if not importlib.machinery.PathFinder.find_spec("pylsl"):
        pytest.skip("pylsl is not installed")
    root = Path(__file__).parents[2]
    command = [*unshare(), sys.executable, "-m", __name__, module, function, *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:
        with open(Path(folder, "loopback.cfg"), "w") as file:
            for section, values in CONFIGURATION.items():
                print(f"[{section}]", *map(" = ".join, values.items()), sep="\n", file=file)
        environment = os.environ | {"LSLAPICFG": file.name, "PYTHONPATH": str(root)}
        with subprocess.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.PIPE, start_new_session=True
        ) as process:
            try:
                output = process.communicate(timeout=180)[0]  # only so that a failure cannot hang
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
    assert process.returncode == 0, "see the captured stderr"
    return output.decode()


def isolated(test):
    """Make a test run in a namespace, in an empty folder. It gets its fixtures as text."""

    @functools.wraps(test)
    def wrapper(**fixtures):
        run_isolated(test.__module__, test.__name__, *fixtures.values())

    return wrapper


@functools.cache
def pylsl():
    assert _interfaces_up() == ["lo"] and os.path.exists(os.environ["LSLAPICFG"])
    return importlib.import_module("pylsl")


def _flags(name, request, flags=0):
    with socket.socket() as handle:
        answer = fcntl.ioctl(handle, request, struct.pack("16sH22x", name.encode(), flags))
    return struct.unpack("16sH22x", answer)[1]


def _interfaces_up():
    return [name for _, name in socket.if_nameindex() if _flags(name, GET_FLAGS) & UP]


if __name__ == "__main__":
    assert not _interfaces_up(), "this is not a new namespace"
    _flags("lo", SET_FLAGS, UP)
    called = getattr(importlib.import_module(sys.argv[1]), sys.argv[2])
    getattr(called, "__wrapped__", called)(*sys.argv[3:])
