"""How the time and memory of reading grow: python benchmarks/reading.py"""

import tempfile
import time
import timeit
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np

from fastmi.formats.read import read

Writer = Callable[[Path, np.ndarray, int], None]


def write_edf(path: Path, data: np.ndarray, fs: int) -> None:
    signals = [
        edfio.EdfSignal(row, fs, label=f"E{i}", physical_dimension="uV")
        for i, row in enumerate(data)
    ]
    cues = [edfio.EdfAnnotation(t, 4, "T1") for t in range(0, data.shape[1] // fs, 4)]
    edfio.Edf(signals, annotations=cues).write(path)


def write_csv(path: Path, data: np.ndarray, fs: int) -> None:
    samples = np.arange(data.shape[1])
    table = np.column_stack([samples / fs, data.T, samples % (4 * fs) == 0])
    header = ",".join(["time", *(f"E{i}" for i in range(len(data))), "marker"])
    np.savetxt(path, table, ["%.3f"] * (len(data) + 1) + ["%d"], ",", header=header, comments="")


def measure(path: Path) -> tuple[float, int]:
    """The least processor time of five reads in seconds, and the peak of allocated bytes."""
    seconds = min(timeit.repeat(lambda: read(path), timer=time.process_time, number=1, repeat=5))
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    rng = np.random.default_rng(0)
    formats: list[tuple[str, Writer, int, int]] = [
        ("edf", write_edf, 64, 160),
        ("csv", write_csv, 8, 250),
    ]
    print("format  channels  seconds  file MB  time ms  peak MB  time ratio  peak ratio")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write, usual, fs in formats:
            path, first = Path(folder, f"a.{suffix}"), None
            for channels, length in [(usual, 120), (usual, 1200), (10 * usual, 120)]:
                write(path, rng.normal(0, 30, (channels, length * fs)), fs)
                seconds, peak = measure(path)
                first = first or (seconds, peak)
                print(
                    f"{suffix:6}{channels:10}{length:9}{path.stat().st_size / 1e6:9.1f}"
                    f"{seconds * 1e3:9.1f}{peak / 1e6:9.1f}"
                    f"{seconds / first[0]:12.1f}{peak / first[1]:12.1f}"
                )


if __name__ == "__main__":
    main()
