import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fastmi.formats.read import read
from tests.formats.writers import noise

X = noise(2, 120) / 4 + 0.125
MARKS = {10: "769", 70: "770"}
CLEAN = "time,C3,C4,marker\n" + "".join(
    f"{i / 100},{a},{b},{MARKS.get(i, 0)}\n" for i, (a, b) in enumerate(X.T)
)
HEAD, *ROWS = CLEAN.splitlines()


def table(head, row, n=120):
    return head + "\n" + "".join(row(i, *X[:, i % 120]) + "\n" for i in range(n))


VARIANTS = {
    "clean": CLEAN,
    "comments": "% made by a headset\n# a, b, c\n" + CLEAN,
    "titles": "Runs 3, left and right\n\nOperator,Ann\n" + CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.replace("C3", "C3 (µV)").encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in row.split(",")) for row in [HEAD, *ROWS]
    ),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "empty markers": CLEAN.replace(",0\n", ",\n"),
    "float markers": CLEAN.replace(",0\n", ",0.0\n").replace("769\n", "769.0\n"),
    "index": "\n".join([f",{HEAD}"] + [f"{i},{row}" for i, row in enumerate(ROWS)]),
    "commented header": "# " + CLEAN,
    "units row": "\n".join([HEAD, "s,µV,µV,", *ROWS]),
    "dashes for units": "\n".join([HEAD, "-,-,-,-", *ROWS]),
    "units in names": CLEAN.replace("C3,C4", "C3_uV,EEG C4-REF [µV]"),
    "a spreadsheet error for a time": CLEAN.replace("\n0.0,", "\n#DIV/0!,"),
    "total row": CLEAN + "Total,1.5,2.5,1539\n",
    "cut-off last row": CLEAN + "1.2,3",
    "a time missing": CLEAN.replace("\n0.0,", "\nn/a,").replace("\n0.5,", "\n,"),
    "milliseconds": table(
        "Time (ms),C3,C4,label", lambda i, a, b: f"{10 * i},{a},{b},{MARKS.get(i, 0)}"
    ),
    "dates": table(
        "Timestamp,C3,C4,Event",
        lambda i, a, b: f"2024-05-01 10:00:{i / 100:06.3f},{a},{b},{MARKS.get(i, '')}",
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", VARIANTS)
def test_variants_equal_the_clean_file(put, name, monkeypatch):
    monkeypatch.setattr("fastmi.formats.text.table._BLOCK_CHARS", 333)
    rec = read(put("a.csv", VARIANTS[name]))
    assert_array_equal(rec.data, X)
    assert (rec.fs, rec.channels, rec.gaps) == (100, ["C3", "C4"], [])
    assert rec.events == [(10, "769", 1), (70, "770", 1)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("C3,C4\n1,2\n3,4\n5,6\n", "no sampling rate.*--fs"),
        (table("time,C3", lambda i, a, b: f"{4 * i},{a}"), "not in seconds.*--fs"),
        (HEAD + "\n", "no samples"),
        ("\n \n", "blank"),
        ("Dear reader,\nthis is a letter.\n", "no rows of numbers"),
        (CLEAN.replace(ROWS[50], "0.5,oops,1,0"), "line 52 has 'oops' in column C3"),
        (CLEAN.replace(ROWS[50], "0.5,1"), "line 52 has 2 cells where 4"),
        (CLEAN.replace(ROWS[50], "0,5,1,5,2,5,0"), "line 52 has 7 cells where 4"),
        (CLEAN.replace(ROWS[50], '0.5,"1,234",1,0'), "decimal mark is ambiguous"),
        (CLEAN.replace(ROWS[50], '0.5,"1,234.5",1,0'), "thousands separators"),
        (CLEAN + "\0\0\0", "binary data"),
    ],
    ids=lambda value: value[-25:],
)
def test_refusals_name_the_cause(put, text, cause):
    with pytest.raises(ValueError, match=rf"a\.csv: .*{cause}"):
        read(put("a.csv", text))


def test_a_wrong_rate_is_refused(put):
    with pytest.raises(ValueError, match="gives 100 Hz, not 250 Hz"):
        read(put("a.csv", CLEAN), fs=250)


def test_held_labels_give_one_event_a_stretch(put):
    labels = ["Left"] + ["left"] * 39 + [""] * 20 + ["Füße"] * 60
    text = table("C3,C4,task,trial", lambda i, a, b: f"{a},{b},{labels[i]},{i // 90}")
    path = put("a.csv", text.encode("cp1252"))
    assert read(path, fs=100).channels == ["C3", "C4"]
    events = read(path, fs=100, label_column="Task").events
    assert events == [(0, "left", 40), (60, "Füße", 30), (90, "Füße", 30)]
    with pytest.raises(ValueError, match="no column 'cue'; its columns are C3, C4, task"):
        read(path, fs=100, label_column="cue")


def test_zero_is_a_class_only_among_held_classes(put):
    for name, expected in [("class", ["0", "1", "0"]), ("marker", ["1"])]:
        path = put("a.csv", table(f"C3,{name}", lambda i, a, b: f"{a},{i // 40 % 2}"))
        assert [event.label for event in read(path, fs=100).events] == expected


def test_units_are_converted(put):
    path = put("a.csv", table("C3 [mV],C4", lambda i, a, b: f"{a},{b}"))
    assert_allclose(read(path, fs=100, unit="V").data, X * [[1e3], [1e6]])


def test_unnamed_counters_and_markers_are_not_features(put):
    path = put("a.txt", table("", lambda i, a, b: f"{i} {a} {b} {MARKS.get(i, 0)}"))
    rec = read(path, fs=100)
    assert_array_equal(rec.data, X)
    assert rec.channels == ["ch2", "ch3"]
    assert [event.sample for event in read(path, fs=100, label_column="ch4").events] == [10, 70]


def test_missing_cells_are_nan_and_missing_rows_are_gaps(put):
    rows = [*ROWS[:5], f"0.05,,{X[1, 5]},0", *ROWS[6:30], *ROWS[40:]]
    rec = read(put("a.csv", "\n".join([HEAD, *rows])))
    assert np.argwhere(np.isnan(rec.data)).tolist() == [[0, 5]]
    assert (rec.fs, rec.gaps, rec.events[1].sample) == (100, [30], 60)
    assert "missing values (NaN or Inf) in C3" in rec.notes


def test_names_that_look_like_code_stay_text(put):
    name = "../<script>=SUM(*/'"
    rec = read(put("a.csv", CLEAN.replace("C4", name).replace(",769", f",{name}")))
    assert (rec.channels, rec.events[0].label) == (["C3", name], name)


def test_a_guessed_code_page_is_noted(put):
    text = CLEAN.replace(",769", ",лево")
    assert not any("1252" in note for note in read(put("a.csv", text)).notes)
    assert any("Windows-1252" in note for note in read(put("a.csv", text.encode("cp1251"))).notes)


def test_a_first_sample_with_missing_cells_is_no_header(put):
    rec = read(put("a.csv", CLEAN.replace(ROWS[0], "0.0,n/a,n/a,start")))
    assert (rec.channels, rec.data.shape, rec.events[0].label) == (["C3", "C4"], (2, 120), "start")


@pytest.mark.parametrize(("first", "cue"), [(-100, 100), (0, 0), (None, 0)])
def test_epochs_in_a_table_keep_their_count_and_their_cue(tmp_path, first, cue):
    labels, eeg = ["left", "left", "right"], noise(2, 900).reshape(2, 3, 300)
    rows = [
        f"{(t + (first or 0)) / 100},{label},{epoch},{eeg[0, epoch, t]},{eeg[1, epoch, t]}"
        for epoch, label in enumerate(labels)
        for t in range(300)
    ]
    lines = ["time,condition,epoch,C3,C4", *rows]
    if first is None:
        lines = [line.partition(",")[2] for line in lines]
    (tmp_path / "epochs.csv").write_text("\n".join(lines))
    events = read(tmp_path / "epochs.csv", fs=100).events
    assert events == [(300 * i + cue, label, 300 - cue) for i, label in enumerate(labels)]
