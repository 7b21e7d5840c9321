"""`fastmi live`, on files and on the simulated person."""

import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import fastmi
from fastmi.cli import main
from fastmi.cli.predict import describe_replay
from tests.subjects import MOTOR, runs, start_python

OLD_MODEL = Path(__file__).parents[1] / "plan" / "v1" / "csp.fastmi"


def live(capsys, *words):
    assert main(["live", *map(str, words), "--speed", "max", "--json"]) == 0
    output = capsys.readouterr()
    return [json.loads(line) for line in output.out.splitlines()], output.err


def test_three_commands_lead_to_commands_that_follow_the_cues(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    record = f"record simulated --speed max --seed 0 --channels {','.join(MOTOR)} -o day1.edf"
    assert main(record.split()) == 0
    assert main("train day1.edf --recipe adaptive -o me.fastmi".split()) == 0
    capsys.readouterr()
    lines, _ = live(capsys, "me.fastmi", "simulated", "--trials", 20, "--seed", 0)
    fired = [(line["cue"], line["command"]) for line in lines if line["command"] >= 0]
    hits = fired.count(("left", 0)) + fired.count(("right", 1))
    assert hits >= 12 and fired.count(("left", 1)) + fired.count(("right", 0)) <= 3


def test_a_file_gives_the_decisions_of_decode_and_the_score_of_replay(model, tmp_path, capsys):
    run = runs(0, 3)[2]
    run.gaps, run.data[run.channels.index("C3"), 9000:9800] = [3001], 0
    run.events = [
        e._replace(label={"left": "T1", "right": "T2"}.get(e.label, "T0")) for e in run.events
    ]
    run.save(tmp_path / "run.bdf")
    lines, errors = live(capsys, model, tmp_path / "run.bdf")
    decoder = fastmi.load(model)
    with pytest.warns(fastmi.DataWarning):
        expected = decoder.decode(tmp_path / "run.bdf", false_per_minute=2)
    for key in ("sample", "proba", "label", "valid", "command"):
        assert [line[key] for line in lines] == getattr(expected, key).tolist()
    assert {name for line in lines for name in line["suspect"]} == {"C3"}
    assert {line["cue"] for line in lines} == {"", "left", "right"}
    assert "gap at 0:18" in errors and "suspect: C3" in errors and "good again" in errors
    score = decoder.replay(tmp_path / "run.bdf", false_per_minute=2)
    assert errors.splitlines()[-2:] == describe_replay(score) and errors.count("accuracy") > 10


def test_other_events_are_named_as_cues(model, tmp_path, capsys):
    run = runs(0, 3, n_trials=4)[2]
    codes = {"left": "S  1", "right": "S  2", "rest": "S  9"}
    run.events = [(event.sample, codes[event.label], 0) for event in run.events]
    run.save(tmp_path / "run.edf")
    errors = live(capsys, model, tmp_path / "run.edf", "--classes", "left=1,right=2")[1]
    assert errors.splitlines()[-2] == "On 4 trials: accuracy 100.0%"
    assert main(["live", str(model), "simulated", "--classes", "up=1,down=2"]) == 1


def test_piped_output_is_plain_lines(model, capsys):
    assert main(["live", str(model), *"simulated --speed max --trials 3 --seed 1".split()]) == 0
    output = capsys.readouterr().out
    for pattern in (r"left +\d+%  right +\d+%", "cue: (LEFT|RIGHT)", "command: (left|right)"):
        assert re.search(rf"^0:\d\d {pattern}$", output, re.M)
    assert "\x1b" not in output


def test_it_compiles_before_it_connects(model, monkeypatch):
    steps = []
    monkeypatch.setattr(fastmi.Stream, "push", lambda *_: steps.append("push"))
    assert main(["live", str(model), "absent.edf"]) == 1 and steps == ["push"]


def test_a_closed_pipe_ends_it_quietly(model):
    words = "-m", "fastmi", "live", model, "simulated", "--speed", 5, "--json"
    process = start_python(*words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert json.loads(process.stdout.readline())["valid"]
    process.stdout.close()
    errors = process.stderr.read().decode()
    assert process.wait() == 0 and all(
        "cue" in line or "compil" in line for line in errors.splitlines()
    )


def test_a_model_without_commands_still_runs_unless_they_are_asked_for(capsys):
    lines, errors = live(capsys, OLD_MODEL, "simulated", "--seconds", 5)
    assert lines and "no commands" in errors
    assert main(["live", str(OLD_MODEL), "simulated", "--false-per-minute", "2"]) == 1


def test_a_file_plays_in_real_time_unless_told_otherwise(monkeypatch):
    now = [1.0]
    monkeypatch.setattr("fastmi.acquisition.playback.perf_counter", lambda: now[0])
    monkeypatch.setattr("fastmi.acquisition.playback.sleep", lambda t: now.append(now.pop() + t))
    run = fastmi.simulate(n_trials=1)
    for speed, seconds in [(None, 12), (4, 3), (np.inf, 0)]:
        began, chunks = now[0], fastmi.connect(run, speed=speed).chunks(max_delay=100)
        np.testing.assert_array_equal(np.hstack([chunk.data for chunk in chunks]), run.data)
        assert now[0] - began == pytest.approx(seconds, abs=0.05)


def test_a_files_channels_are_picked_or_renamed():
    run = fastmi.simulate(n_trials=1, channels=["C3", "Cz", "C4"])
    for names, rows in [(["c4", "Cz", "C3"], [2, 1, 0]), (["FC3", "-", "FC4"], [0, 2])]:
        source = fastmi.connect(run, channels=names, speed=np.inf)
        assert [name.upper() for name in source.channels] == [n.upper() for n in names if n != "-"]
        np.testing.assert_array_equal(next(source.chunks()).data[:, 0], run.data[rows, 0])
