import os
import pickle

import pytest

from fastmi.data.recording import Recording
from fastmi.datasets.finding import find_subjects, parse_subjects
from fastmi.formats.read import read
from tests.formats.writers import brainvision, cued_edf, edf, noise

EVENTS = "onset\tduration\ttrial_type\tvalue\n0.25\t0.5\tleft_hand\t1\n1.2\tn/a\tn/a\t2\n"


@pytest.fixture
def tree(put, tmp_path):
    def build(*names):
        for name in names:
            put(name, cued_edf())
        return tmp_path

    return build


def files_of(dataset):
    return {s.name: [os.path.basename(run.source) for run in s.load()] for s in dataset.subjects}


def test_eegmmidb(tree, tmp_path):
    names = [f"S001R{run:02}" for run in (1, 3, 4, 6, 8, 12)] + ["S002R04", "S003R03", "S088R04"]
    root = tree(*(f"MNE-eegbci-data/files/eegmmidb/1.0.0/{n[:4]}/{n}.edf" for n in names))
    (root / "S1030").mkdir()
    (root / "S1030/S1030R08.edf").symlink_to(next(root.rglob("S001R08.edf")))
    dataset = find_subjects(root)
    assert dataset.layout == "eegmmidb" and not dataset.simulated
    assert files_of(dataset) == {
        "S001": ["S001R04.edf", "S001R08.edf", "S001R12.edf"],
        "S002": ["S002R04.edf"],
        "S1030": ["S1030R08.edf"],
    }
    assert dataset.notes == [
        "S002 lacks imagery runs 8, 12",
        "S1030 lacks imagery runs 4, 12",
        "left out S088, as the ERD study does; --include-excluded keeps them",
        "skipped S003: no imagery runs (4, 8, 12)",
    ]
    assert dataset.subjects[0].baseline().source.endswith("S001R01.edf")
    assert dataset.subjects[1].baseline() is None
    assert list(files_of(find_subjects(root, task="movement"))) == ["S001", "S003"]
    chosen = find_subjects(root, subjects="s002,88,7", include_excluded=True)
    assert list(files_of(chosen)) == ["S002", "S088"]
    assert "skipped subjects 7: not found" in chosen.notes
    with pytest.raises(ValueError, match="--include-excluded"):
        find_subjects(root, subjects=[88])
    with pytest.raises(ValueError, match="imagery or movement"):
        find_subjects(root, task="rest")


def test_the_rate_is_read_per_file(put, tmp_path):
    put("S001R04.edf", edf({"C3": noise(320)}))
    put("S001R08.edf", edf({"C3": noise(256)}))
    assert [run.fs for run in find_subjects(tmp_path).subjects[0].load()] == [160, 128]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (["bo.edf", "al.EDF", "README.txt", "._al.edf"], {"al": ["al.EDF"], "bo": ["bo.edf"]}),
        (
            ["p10/a.edf", "p2/day1/r10.edf", "p2/day1/r9.edf", "out/scores.csv"],
            {"p2": ["r9.edf", "r10.edf"], "p10": ["a.edf"]},
        ),
        (["zip/al/a.edf", "zip/bo/a.edf"], {"al": ["a.edf"], "bo": ["a.edf"]}),
        (
            ["s1_run1.edf", "s1_run2.edf", "s2_run1.edf"],
            {"s1": ["s1_run1.edf", "s1_run2.edf"], "s2": ["s2_run1.edf"]},
        ),
    ],
)
def test_plain_folders(tree, names, expected):
    dataset = find_subjects(tree(*names))
    assert list(files_of(dataset).items()) == list(expected.items())
    assert dataset.layout == "files"


def test_competition_sessions_are_pooled_and_brainflow_copies_are_not(tree):
    def runs(root):
        return {s.name: len(s.runs) for s in find_subjects(root).subjects}

    root = tree(
        "iv/A01T.gdf", "iv/A01E.gdf", "iv/B0201T.gdf", "iv/B0202T.gdf",
        "gui/ann/OpenBCI-RAW-1.txt", "gui/ann/BrainFlow-RAW_1.csv", "gui/bo/BrainFlow-RAW_1.csv",
    )  # fmt: skip
    assert runs(root / "iv") == {"A01": 2, "B02": 2}
    assert runs(root / "gui") == {"ann": 1, "bo": 1}


def test_stray_files_are_skipped_with_a_note(tree, put):
    samples = "".join(f"{a},{b}\n" for a, b in noise(500, 2))
    strays = {
        "protocol.txt": "Cap size 56.\nShe felt tired after run 2.\n",
        "ages.csv": "subject,age\n1,25\n2,31\n",
        "impedances.csv": "C3,C4\n4.5,7.1\n",
        "labels.txt": "1\n2\n" * 300,
        "responses.csv": "rt,correct\n" + samples,
        "amplifier.dat": b"\1\2\3",
    }
    for name, content in {**strays, "b.csv": "C3,C4\n" + samples, "c.txt": samples}.items():
        put(f"ann/{name}", content)
    dataset = find_subjects(tree("ann/a.edf"), task="movement")
    assert [run.name for run in dataset.subjects[0].runs] == ["a.edf", "b.csv", "c.txt"]
    assert dataset.notes[0] == f"skipped {', '.join(sorted(strays))}: no samples of EEG"
    assert dataset.notes[1].startswith("--task does not apply")


def test_a_drive_that_numbers_every_file_0(tree, monkeypatch):
    root, stat = tree("al/a.edf", "bo/day1/a.edf"), os.stat
    (root / "al/loop").symlink_to(root)

    def blind(*args, **options):
        mode, _, *rest = stat(*args, **options)
        return os.stat_result((mode, 0, *rest))

    monkeypatch.setattr(os, "stat", blind)
    assert files_of(find_subjects(root)) == {"al": ["a.edf"], "bo": ["a.edf"]}


def test_channels_that_the_table_omits_are_noted(tree, put):
    put("sub-1_channels.tsv", "name\ttype\nc3\tEEG\n")
    rec = read(tree("sub-1_eeg.edf") / "sub-1_eeg.edf")
    assert (rec.channels, rec.notes) == (["C3", "C4"], ["sub-1_channels.tsv does not list C4"])


def test_a_folder_of_runs_is_one_subject(tree):
    root = tree("ann/run1.edf", "ann/run2.edf")
    (root / "ann/loop").symlink_to(root / "ann")
    assert files_of(find_subjects(root / "ann")) == {"ann": ["run1.edf", "run2.edf"]}


def test_bids(tree, put):
    run = "sub-01/ses-a/eeg/sub-01_ses-a_task-MI_run-1"
    root = tree(
        f"{run}_eeg.edf",
        "sub-01/ses-a/eeg/sub-01_ses-a_task-rest_eeg.edf",
        "sub-02/eeg/sub-02_task-MI_eeg.edf",
        "derivatives/sub-03/eeg/sub-03_task-MI_eeg.edf",
    )
    put(f"{run}_events.tsv", EVENTS)
    put(f"{run}_channels.tsv", "name\ttype\tstatus\nC3..\tEEG\tgood\nC4..\tEEG\tbad\n")
    put("task-MI_events.tsv", "onset\tduration\tvalue\n0.1\t0\t769\n")
    dataset = find_subjects(root)
    (first,), (second,) = (list(subject.load()) for subject in dataset.subjects)
    assert (dataset.layout, [s.name for s in dataset.subjects]) == ("bids", ["sub-01", "sub-02"])
    assert (first.events, first.channels) == ([(25, "left_hand", 50), (120, "2", 0)], ["C3"])
    assert (second.events, second.channels) == ([(10, "769", 0)], ["C3", "C4"])
    assert [e.label for e in read(first.source, label_column="value").events] == ["1", "2"]
    assert list(files_of(find_subjects(root, task="rest"))) == ["sub-01"]
    with pytest.raises(ValueError, match="--task: MI, rest"):
        find_subjects(root, task="movement")


def test_events_tables_as_spreadsheets_save_them(tree, put):
    path = tree("sub-1_eeg.edf") / "sub-1_eeg.edf"
    put("sub-1_events.tsv", EVENTS.replace("\t", ";").replace(".", ",").encode("utf-16"))
    assert read(path).events == [(25, "left_hand", 50), (120, "2", 0)]
    put("sub-1_events.tsv", EVENTS.replace("1.2", "soon"))
    with pytest.raises(ValueError, match=r"sub-1_events\.tsv: line 3 has 'soon' in column onset"):
        read(path)


def test_a_bad_file_fails_only_its_own_subject_and_only_on_loading(tree, put):
    put("bad.edf", b"")
    bad, good = find_subjects(tree("good.edf")).subjects
    with pytest.raises(ValueError, match=r"bad\.edf: the file is empty"):
        list(bad.load())
    assert next(pickle.loads(pickle.dumps(good)).load(["C4"])).channels == ["C4"]


def test_objects_lists_and_mappings(tree):
    rec = Recording(noise(1, 9), 100, ["C3"], source="memory")
    root = tree("a/x.edf", "a/y.edf")
    assert files_of(find_subjects(rec)) == {"subject": ["memory"]}
    assert files_of(find_subjects(root / "a/x.edf")) == {"x": ["x.edf"]}
    assert files_of(find_subjects([rec, root / "a/y.edf"])) == {"subject": ["memory", "y.edf"]}
    name = '../<script>=SUM("*/'
    found = find_subjects({name: root / "a", 2: rec})
    assert files_of(found) == {name: ["x.edf", "y.edf"], "2": ["memory"]}


def test_simulated():
    dataset = find_subjects(None)
    assert dataset.simulated and len(dataset.subjects) == 8
    assert len({subject.fingerprint() for subject in dataset.subjects}) == 8
    (subject,) = find_subjects(None, subjects=[2]).subjects
    assert [sum(e.label != "rest" for e in run.events) for run in subject.load()] == [16] * 3


def test_nothing_to_read(tmp_path):
    for data, cause in [(tmp_path, "no recordings"), (tmp_path / "x", "no such"), ({}, "no subj")]:
        with pytest.raises(ValueError, match=cause):
            find_subjects(data)


def test_the_fingerprint_follows_files_sidecars_and_options(put, tmp_path):
    header = brainvision(tmp_path, noise(2, 200), "sub-1_eeg.vhdr")

    def fingerprint(**options):
        return find_subjects(header, **options).subjects[0].fingerprint()

    seen = [fingerprint()]
    assert fingerprint(fs=None) == seen[0]
    seen.append(fingerprint(fs=100))
    for name in ("a.eeg", "a.vmrk", "sub-1_events.tsv", "sub-1_channels.tsv"):
        put(name, "changed")
        seen.append(fingerprint())
    assert len(set(seen)) == len(seen)


def test_the_fingerprint_follows_content_in_memory():
    rec = Recording(noise(1, 9), 100, ["C3"], [(1, "a")])
    (subject,) = find_subjects(rec).subjects
    before = subject.fingerprint()
    assert pickle.loads(pickle.dumps(subject)).fingerprint() == before
    rec.data[0, 4] += 1
    changed = subject.fingerprint()
    rec.events.clear()
    assert len({before, changed, subject.fingerprint()}) == 3


def test_parse_subjects():
    assert parse_subjects("1-3, 15,2,sub-01") == [1, 2, 3, 15, "sub-01"]
    for text in ("", "3-1", "1,,2", "1-99999999999"):
        with pytest.raises(ValueError, match="1-12,15"):
            parse_subjects(text)


def test_options_that_mean_nothing_for_the_data_are_noted(tree):
    for data in (None, tree("a.edf") / "a.edf"):
        notes = find_subjects(data, task="movement", include_excluded=True).notes
        flags = [note.partition(" does not apply")[0] for note in notes]
        assert flags == ["--include-excluded", "--task"]
