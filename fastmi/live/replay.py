"""A decoder's decisions on a file, as a table."""

import warnings
from typing import Any

from fastmi._checks import interval
from fastmi._errors import DataWarning
from fastmi.data.recording import Recording, Trials
from fastmi.live.decoder import Decoder
from fastmi.live.stream import Decisions


def replay(
    decoder: Decoder,
    source: Recording | Trials,
    hop: float,
    smoothing: float,
    threshold: float,
    calibration: tuple[float, float] | None,
) -> tuple[list[str], list[list[Any]]]:
    """The header, and a row for each hop of a recording or for each ready-cut trial."""
    header = ["decision", "valid", *(f"p_{name}" for name in decoder.classes)]
    if isinstance(source, Trials):
        if calibration is not None:
            raise ValueError("calibration needs a continuous recording")
        return ["trial", "label", *header], _trial_rows(decoder, source, threshold)
    if calibration is not None:
        uncalibrated, decoder = decoder, decoder.calibrate(_stretch(source, calibration))
        if decoder is uncalibrated:
            _warn(f"{decoder.recipe} uses no rest, so the calibration changes nothing")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # a file can say where its faults are
        out = decoder.decode(source, hop, smoothing=smoothing, threshold=threshold)
    if len(invalid := out.sample[~out.valid] / source.fs):
        _warn(
            f"{len(invalid)} of {len(out)} decisions are invalid, the first at {invalid[0]:g} s: "
            "their windows hold NaN, Inf, a dropout or a gap"
        )
    if not len(out):
        length, needed = source.data.shape[1] / source.fs, decoder.window[1] - decoder.window[0]
        raise ValueError(f"the recording lasts {length:g} s, and a decision needs {needed:g} s")
    rows = zip(out.sample.tolist(), _cells(decoder, out), strict=True)
    return ["sample", "time", *header], [[n, round(n / source.fs, 6), *row] for n, row in rows]


def _warn(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=3)


def _cells(decoder: Decoder, out: Decisions) -> list[list[Any]]:
    names = [*decoder.classes, ""]
    columns = zip(out.label.tolist(), out.valid.tolist(), out.proba.tolist(), strict=True)
    return [[names[label], int(valid), *proba] for label, valid, proba in columns]


def _trial_rows(decoder: Decoder, trials: Trials, threshold: float) -> list[list[Any]]:
    """Each trial streams from its first sample to the end of the decoder's window."""
    decoder._picks(trials.channels, trials.fs)
    start, stop = (round(t * decoder.fs) - round(trials.start * trials.fs) for t in decoder.window)
    if start < 0 or stop > trials.data.shape[-1]:
        raise ValueError("the trials do not cover {:g} to {:g} s".format(*decoder.window))
    hop, rows = max(start, 1) / decoder.fs, []
    for i, (trial, label) in enumerate(zip(trials.data, trials.labels.tolist(), strict=True)):
        stream = decoder.stream(hop, threshold=threshold, channels=trials.channels)
        rows.append([i, label, *_cells(decoder, stream.push(trial[:, :stop]))[-1]])
    return rows


def _stretch(recording: Recording, seconds: tuple[float, float]) -> Recording:
    start, stop = (round(t * recording.fs) for t in interval(seconds, "the calibration"))
    if not 0 <= start < stop <= recording.data.shape[1]:
        length = recording.data.shape[1] / recording.fs
        raise ValueError(f"the calibration must be a stretch within 0 to {length:g} s")
    gaps = [gap - start for gap in recording.gaps]
    return Recording(recording.data[:, start:stop], recording.fs, recording.channels, gaps=gaps)
