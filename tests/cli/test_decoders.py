import csv
import io
import re

import edfio
import numpy as np
import pytest

import fastmi as fm
from fastmi.cli import main
from tests.live.cases import EIGHT, changed, simulated, trained, unseen


def write_edf(path, recording):
    pairs = zip(recording.data, recording.channels, strict=True)
    signals = [
        edfio.EdfSignal(x, 160, label=f"{name}.", physical_dimension="uV") for x, name in pairs
    ]
    notes = [edfio.EdfAnnotation(e.sample / 160, None, e.label) for e in recording.events]
    edfio.Edf(signals, annotations=notes).write(path)


def write_csv(path, recording):
    markers = np.full(recording.data.shape[1], "", object)
    markers[[e.sample for e in recording.events]] = [e.label for e in recording.events]
    rows = np.column_stack([recording.data.T.round(3), markers])
    np.savetxt(path, rows, "%s", ",", header=",".join([*recording.channels, "marker"]), comments="")


def write_trials(path, recording):
    trials = fm.cut_trials(recording, (0, 3.5))
    np.savez(path, X=trials.data, y=trials.labels, fs=160, channels=trials.channels)


def table(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {name: [row[name] for row in rows] for name in rows[0]}


def proba(columns):
    return np.array([columns["p_left"], columns["p_right"]], float).T


@pytest.fixture
def fastmi(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def command(line, status=0):
        returned, printed = main(line.split()), capsys.readouterr()
        assert returned == status, printed.err
        return printed.err if status else printed.out

    return command


@pytest.mark.parametrize(("write", "kind"), [(write_edf, "edf"), (write_csv, "csv")])
def test_train_then_predict_on_recordings(fastmi, write, kind, tmp_path):
    write(tmp_path / f"a.{kind}", simulated(channels=EIGHT, n_trials=20))
    write(tmp_path / f"b.{kind}", unseen(EIGHT[::-1]))
    printed = fastmi(f"train a.{kind} --recipe csp-lda -o m --fs 160 --window 1 3")
    decoder = fm.train(f"a.{kind}", window=(1, 3), fs=160)
    assert f"20 trials, in 5 folds of trials: accuracy {decoder.score.accuracy:.1%}" in printed

    line = f"predict m b.{kind} --fs 160 --hop 0.25 --smoothing 0.5 --threshold 0.9"
    columns = table(fastmi(line))
    expected = decoder.decode(fm.read(f"b.{kind}", fs=160), 0.25, smoothing=0.5, threshold=0.9)
    assert list(columns) == ["sample", "time", "decision", "valid", "p_left", "p_right"]
    np.testing.assert_array_equal(proba(columns), expected.proba)
    np.testing.assert_array_equal(np.array(columns["time"], float), expected.sample / 160)
    assert columns["decision"] == [["left", "right", ""][i] for i in expected.label]
    assert set(columns["decision"]) == {"left", "right", ""}
    fastmi(f"{line} -o out.csv")
    assert table((tmp_path / "out.csv").read_text()) == columns


@pytest.mark.parametrize("window", ["0.5 3", "0 2", "2.5 3.5"])
def test_train_then_predict_on_ready_cut_trials(fastmi, window, tmp_path):
    write_trials(tmp_path / "a.npz", simulated())
    fastmi(f"train a.npz -o m --window {window}")
    columns, trials = table(fastmi("predict m a.npz")), fm.read("a.npz")
    start, stop = (round(160 * float(t)) for t in window.split())
    x = fm.bandpass(trials.data - trials.data[..., :1], 160, 8, 30, causal=True)[..., start:stop]
    model = fm.Pipeline([fm.CSP(6), fm.LDA()]).fit(x, trials.labels)
    assert columns["label"] == trials.labels.tolist()
    np.testing.assert_allclose(proba(columns), model.predict_proba(x), atol=1e-8)


def test_predict_calibrates_on_a_stretch_of_the_file(fastmi, tmp_path):
    write_edf(tmp_path / "b.edf", unseen())
    trained("erd-qda").save("m")
    recording = fm.read("b.edf")
    calibrated = trained("erd-qda").calibrate(changed(recording, recording.data[:, 1280:1920]))
    columns = table(fastmi("predict m b.edf --calibration 8 12"))
    np.testing.assert_array_equal(proba(columns), calibrated.decode(recording).proba)


def test_class_names_stay_text_in_the_csv(fastmi, tmp_path):
    write_edf(tmp_path / "b.edf", unseen())
    fm.train(simulated(), classes={"=SUM(A1)": "left", 'a,"b"': "right"}).save("m")
    assert set(table(fastmi("predict m b.edf"))["decision"]) == {"'=SUM(A1)", 'a,"b"'}


def test_export_writes_the_c_and_prints_its_needs(fastmi, tmp_path):
    trained("csp-lda").save("m")
    printed = fastmi("export m --out c/deep --name hand --hop 0.2 --smoothing 1 --threshold 0.8")
    made = trained("csp-lda").export("twin", 0.2, name="hand", smoothing=1, threshold=0.8)
    written = {path.name: path.read_text() for path in (tmp_path / "c/deep").glob("hand.*")}
    assert written == {"hand.c": made.source.read_text(), "hand.h": made.header.read_text()}
    assert f"RAM: {made.ram} bytes ({made.state} of state, {made.stack} of stack" in printed
    assert f"Flash: {made.flash} bytes" in printed
    assert (tmp_path / "c/deep/example/main.c").exists()
    fastmi("export m --out library --arduino --no-guard")
    assert "guard off" in (tmp_path / "library/src/decoder.h").read_text()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("train b.edf -o b.edf", "is an input"),
        ("train b.edf -o new --recipe best", "no recipe 'best'"),
        ("train nowhere -o new", "no such file"),
        ("predict b.edf b.edf", "not a fastmi model"),
        ("predict m b.edf -o m", "is an input"),
        ("predict m eight.edf -o new", "missing channels FC1"),
        ("predict m short.csv --fs 250 -o new", "for 160 Hz.* 250 Hz"),
        ("predict m short.csv --fs 160 -o new", "lasts 1 s, and a decision needs 2.5 s"),
        ("predict m b.edf --calibration 30 90", "within 0 to 36 s"),
        ("predict m b.edf --hop 0", "hop"),
        ("export m --out new --name 2nd", "the name must be a letter"),
        ("export b.edf --out new", "not a fastmi model"),
    ],
)
def test_a_mistake_gets_one_clear_line_and_writes_nothing(fastmi, line, cause, tmp_path):
    write_edf(tmp_path / "b.edf", unseen())
    write_edf(tmp_path / "eight.edf", unseen(EIGHT))
    short = changed(unseen(), unseen().data[:, :160], events=[(5, "left")])
    write_csv(tmp_path / "short.csv", short)
    trained("mdm").save("m")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert re.fullmatch(f"fastmi: error: .*{cause}.*\n", fastmi(line, status=1))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_train_then_predict_on_real_recordings(fastmi, data_dir, tmp_path):
    for run in (4, 8, 12):
        (tmp_path / f"r{run}.edf").symlink_to(data_dir / f"eegmmidb/S007/S007R{run:02}.edf")
    fastmi("train r4.edf r8.edf -o m")
    columns = table(fastmi("predict m r12.edf"))
    cues = [e for e in fm.read("r12.edf").events if e.label in ("T1", "T2")]
    rows = np.array(columns["sample"], int).searchsorted([cue.sample + 480 for cue in cues])
    truth = [{"T1": "left", "T2": "right"}[cue.label] for cue in cues]
    assert np.mean(np.take(columns["decision"], rows) == truth) >= 0.8


def test_predict_says_where_a_fault_is_and_when_calibration_is_idle(tmp_path, capsys):
    recording = unseen()
    data = recording.data.copy()
    data[:, 1600:1700] = 0
    write_csv(tmp_path / "run.csv", fm.Recording(data, 160, recording.channels, recording.events))
    trained("csp-lda").save(tmp_path / "model")
    files = [str(tmp_path / name) for name in ("model", "run.csv")]
    assert main(["predict", *files, "--fs", "160", "--calibration", "0", "4"]) == 0
    said = capsys.readouterr().err
    assert "invalid, the first at 10.1 s" in said and "calibration changes nothing" in said


def test_predict_scores_a_cued_file_and_train_takes_a_prior(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, subject, run in ("other", 1, 0), ("day1", 0, 0), ("day2", 0, 1):
        fm.simulate(subject=subject, run=run, channels=EIGHT, effect=0.6).save(f"{name}.edf")
    assert main("train other.edf --recipe adaptive -o prior".split()) == 0
    assert main("train day1.edf --recipe adaptive --prior prior -o me".split()) == 0
    assert "the prior has a weight of" in capsys.readouterr().out
    assert main("predict me day2.edf --false-per-minute 2".split()) == 0
    table, said = capsys.readouterr()
    result = fm.load("me").replay("day2.edf")
    assert f"accuracy {result.accuracy:.1%}" in said and f"{result.hits:.1%} of trials hit" in said
    commands = [row["command"] for row in csv.DictReader(table.splitlines())]
    assert commands == [["left", "right", ""][k] for k in result.decisions.command]
    assert main(["info", "me"]) == 0
    assert re.search("Classes +left, right.*Band +8 to 30.*accuracy", capsys.readouterr().out, re.S)


@pytest.mark.parametrize("trials", [6, 24])
def test_train_says_when_the_rest_is_too_short_for_commands(fastmi, trials):
    fm.simulate(n_trials=trials, channels=EIGHT).save("run.edf")
    printed = fastmi("train run.edf --folds 2 -o m")
    assert ("gives no commands" in printed) == (trials == 6)
    assert ("commands" in fm.load("m").abilities) == (trials == 24)


def test_export_says_when_the_kept_example_is_another_decoders(fastmi):
    trained("csp-lda").save("m")
    for name, notes in ("left_hand", 0), ("hand", 2), ("left_hand", 0):
        assert fastmi(f"export m --out c --name {name}").count("was kept, and does not") == notes
