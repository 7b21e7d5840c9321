"""Building exported decoders, and running them on this machine and on an emulated Cortex-M4."""

import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest

import fastmi as fm

SOURCES = Path(__file__).parent / "c"
STRICT = "-std=c99 -Wall -Wextra -Werror -pedantic -Wdouble-promotion -Wshadow".split()
SANITIZED = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all".split()
CORTEX_M4 = (
    "-mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16 -Os --specs=nano.specs "
    "-nostartfiles -Wl,--gc-sections"
).split()


def needs(*tools):
    missing = [tool for tool in tools if not shutil.which(tool)]
    return pytest.mark.skipif(bool(missing), reason=f"{' and '.join(missing)} not installed")


def run(*command, cwd=None):
    done = subprocess.run(
        [*map(str, command)], cwd=cwd, capture_output=True, stdin=subprocess.DEVNULL, timeout=300
    )
    assert done.returncode == 0, (done.stdout + done.stderr).decode(errors="replace")
    return done.stdout


def on_host(folder, data, gaps=(), flags=SANITIZED):
    """The decisions of the decoder exported to `folder`."""
    sources = SOURCES / "host.c", SOURCES / "replay.c", "decoder.c"
    run("gcc", *STRICT, *flags, "-I.", *sources, "-lm", "-o", "replay", cwd=folder)
    return _replay(folder, data, gaps, "./replay")


def on_board(folder, data, gaps=(), flags=()):
    sources = SOURCES / "board.c", SOURCES / "replay.c", "decoder.c"
    link = "-T", SOURCES / "board.ld", "-lm", "-o", "replay.elf"
    run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, *flags, "-I.", *sources, *link, cwd=folder)
    machine = "-M mps2-an386 -display none -monitor none -serial null -nic none -semihosting"
    return _replay(folder, data, gaps, "qemu-system-arm", *machine.split(), "-kernel", "replay.elf")


def image_size(folder):
    """The bytes of flash and of static RAM in an image of the decoder and all that it calls."""
    kept = [f"-Wl,-u,decoder_{name}" for name in ("init", "gap", "channels", "classes")]
    link = "-Wl,-e,decoder_push", *kept, "-lm", "-o", "alone.elf"
    run("arm-none-eabi-gcc", *STRICT, *CORTEX_M4, "decoder.c", *link, cwd=folder)
    text, data, bss = map(int, run("arm-none-eabi-size", "alone.elf", cwd=folder).split()[6:9])
    return text + data, data + bss


def _replay(folder, data, gaps, *command):
    """Speak the format of replay.c. The chunks have random sizes from 0 to 64."""
    rng = np.random.default_rng(0)
    with open(folder / "input", "wb") as file:
        for stretch in np.split(np.asarray(data, "<f4"), gaps, axis=1):
            edges = rng.integers(0, 65, stretch.shape[1]).cumsum()
            for chunk in np.split(stretch, edges[edges < stretch.shape[1]], axis=1):
                file.write(np.array(chunk.shape[1], "<i4").tobytes() + chunk.tobytes())
            file.write(np.array(-1, "<i4").tobytes())
    run(*command, cwd=folder)
    raw = (folder / "output").read_bytes()
    classes, state, stack, faults = np.frombuffer(raw[-16:], "<u4").tolist()
    layout = [("sample", "<u8"), ("label", "<i4"), ("valid", "<u4"), ("proba", "<f4", (classes,))]
    rows = np.frombuffer(raw[:-16], layout)
    return {name: rows[name] for name in rows.dtype.names} | {
        "state": state,
        "stack": stack,
        "faults": faults,
    }


def compare(decoder, folder, data, gaps=(), runner=on_host, flags=None, **settings):
    """Export, run, and hold the result against Python's on the same float32 samples."""
    data = np.asarray(data, np.float32)
    made = decoder.export(folder, **settings)
    got = runner(folder, data, gaps, *([] if flags is None else [flags]))
    recording = fm.Recording(data, decoder.fs, decoder.channels, gaps=gaps)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fm.DataWarning)
        expected = decoder.decode(recording, **settings)
    assert expected.valid.sum() >= 5
    np.testing.assert_array_equal(got["sample"], expected.sample)
    np.testing.assert_array_equal(got["valid"], expected.valid)
    np.testing.assert_allclose(got["proba"], expected.proba, rtol=0, atol=1e-3)
    second, best = np.sort(expected.proba)[:, -2:].T
    clear = (best - second > 2e-3) & (abs(best - settings.get("threshold", 0)) > 1e-3)
    clear |= ~expected.valid
    np.testing.assert_array_equal(got["label"][clear], expected.label[clear])
    assert got["state"] == made.state
    return made, got | {"error": abs(got["proba"] - expected.proba).max()}
