"""Count the instructions of exported decoders, and of csp-lda written with CMSIS-DSP, in QEMU.

CMSIS-DSP's source comes with its Python package, which is fetched into .benchmarks/.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np

import fastmi
from fastmi.export.program import Program
from fastmi.recipes import RECIPES
from tests.export.toolchain import build, run

HERE = Path(__file__).parent
CHANNELS = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "CPz"]
CMSIS_VERSION = "1.10.3"
CMSIS_FUNCTIONS = (
    "biquad_cascade_df2T biquad_cascade_df2T_init mat_mult mat_vec_mult var power accumulate vlog "
    "vexp add offset scale max_no_idx"
).split()
# GCC's own dialect lets it fuse multiplications. Only CMSIS-DSP can be built with -ffast-math.
FLAGS = [["-Os"], ["-O2"], ["-O3"]]
CMSIS_FLAGS = [*FLAGS, ["-O3", "-ffast-math"]]
FEEDS = {"frame by frame": ["-DFRAME_BY_FRAME"], "a hop at once": []}


def fetch_cmsis():
    folder = HERE.parents[1] / ".benchmarks"
    source = folder / f"cmsisdsp-{CMSIS_VERSION}"
    if not source.exists():
        pip = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--dest", folder]
        subprocess.run([*pip, "--no-binary=cmsisdsp", f"cmsisdsp=={CMSIS_VERSION}"], check=True)
        with tarfile.open(f"{source}.tar.gz") as archive:
            archive.extractall(folder, filter="data")
    return source


def write_cmsis_model(decoder, folder):
    plan, model = decoder._plan, Program()
    csp, _, lda = (step.values for step in plan.steps)
    model.define("rows", len(csp["weights"]))
    model.define("sections", plan.sos.shape[1])
    model.table("weights", csp["weights"])
    model.table("coefficients", plan.sos[0][:, [0, 1, 2, 4, 5]] * [1, 1, 1, -1, -1])
    model.table("matrix", lda["matrix"])
    model.table("offsets", lda["offset"] - lda["matrix"] @ lda["centre"])
    (folder / "model.h").write_text(model.constants().replace("static const", "static") + "\n")


def count(folder, sources, flags, data, expected):
    """Each hop's instructions, from the second window on. The answers must be Python's."""
    hop = expected.sample[1] - expected.sample[0]
    hops = data[:, : data.shape[1] // hop * hop].reshape(len(data), -1, hop).swapaxes(0, 1)
    given = hops.swapaxes(1, 2) if "-DFRAME_BY_FRAME" in flags else hops
    (folder / "input").write_bytes(given.astype("<f4").tobytes())
    run(*build(folder, [HERE / "count.c", *sources], flags), cwd=folder)
    rows = np.fromfile(folder / "output", [("instructions", "<u4"), ("proba", "<f4")])
    settled = 2 * expected.sample[0] // hop
    ends = hop * np.arange(settled + 1, len(rows) + 1)
    wanted = expected.proba[np.searchsorted(expected.sample, ends, "right") - 1, 0]
    np.testing.assert_allclose(rows["proba"][settled:], wanted, atol=0.002)
    return rows["instructions"][settled:]


def prepare(recipe, fs, folder, channels=8, **settings):
    runs = [fastmi.simulate(run=run, fs=fs, channels=CHANNELS[:channels]) for run in range(3)]
    decoder = fastmi.train(runs[:2], recipe)
    data = fastmi.read(runs[2], channels=decoder.channels).data[:, : round(20 * fs)]
    made = decoder.export(folder, **settings)
    return decoder, made, data, decoder.decode(data, **settings)


def recipes(folder):
    print("| Recipe | Channels | Hz | Instructions | in the worst hop | RAM | Flash |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    cases = [("adaptive", 8, 250), ("adaptive", 8, 512), ("adaptive", 7, 250), ("adaptive", 3, 250)]
    cases += [(name, 8, 250) for name in RECIPES if name not in ("adaptive", "itakura-lda")]
    for recipe, channels, fs in cases:
        _, made, data, expected = prepare(recipe, fs, folder, channels, false_per_minute=2)
        each = count(folder, ["decoder.c"], FEEDS["frame by frame"], data, expected)
        work = (round(int(x), -2) for x in (each.mean(), each.max()))
        figures = len(data), fs, *work, made.ram, made.flash
        print(f"| `{recipe}` | " + " | ".join(f"{x:,}" for x in figures) + " |", flush=True)


def against_cmsis(folder):
    print("| `csp-lda`, at its best flags | " + " | ".join(FEEDS) + " |\n|---|--:|--:|")

    def row(title, sources, own, choices):
        best = (
            min(count(folder, sources, [*own, *feed, *o], data, expected).mean() for o in choices)
            for feed in FEEDS.values()
        )
        print(f"| {title} | " + " | ".join(f"{x:,.0f}" for x in best) + " |", flush=True)

    for guard in (True, False):
        decoder, _, data, expected = prepare("csp-lda", 250, folder, guard=guard)
        row(f"fastmi, with{'' if guard else 'out'} the guard", ["decoder.c"], [], FLAGS)
    write_cmsis_model(decoder, folder)
    cmsis = fetch_cmsis()
    files = [next(cmsis.glob(f"Source/*/arm_{name}_f32.c")) for name in CMSIS_FUNCTIONS]
    (folder / "library.c").write_text("".join(f'#include "{file}"\n' for file in files))
    # __GNUC_PYTHON__ builds it without CMSIS-Core, which none of these functions uses.
    flags = ["-DCMSIS", "-D__GNUC_PYTHON__", "-DARM_MATH_LOOPUNROLL"]
    flags += [f"-I{cmsis / name}" for name in ("Include", "PrivateInclude")]
    row("CMSIS-DSP", ["library.c"], flags, CMSIS_FLAGS)
    row(
        "CMSIS-DSP, with fastmi's sums for each hop",
        ["library.c"],
        [*flags, "-DHOP_SUMS"],
        CMSIS_FLAGS,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        for table in (recipes, against_cmsis):
            if table.__name__ in (sys.argv[1:] or [table.__name__]):
                table(Path(temporary))
                print()
