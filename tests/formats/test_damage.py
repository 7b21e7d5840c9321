"""A damaged file reads, or is refused by name. It never crashes, warns or hides a NaN."""

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastmi.formats.read import read
from tests.formats.test_limits import TRIALS, mat, npz
from tests.formats.test_mne import eeglab
from tests.formats.test_text import CLEAN
from tests.formats.writers import brainvision, cued_edf, edf, gdf, noise, tal

pytestmark = pytest.mark.filterwarnings("error")


def check(path, **options):
    try:
        result = read(path, **options)
    except ValueError as error:
        assert path.name in str(error)
        return
    assert result.data.shape[-2] == len(result.channels) and 0 < result.fs < np.inf
    if not np.isfinite(result.data).all():
        assert any("NaN or Inf" in note for note in result.notes)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged")
    raw = mne.io.RawArray(noise(2, 50), mne.create_info(["C3", "C4"], 100, "eeg"), verbose=False)
    raw.save(folder / "a_raw.fif", verbose=False)
    brainvision(folder, noise(2, 200))
    stamped = eeglab(folder / "a.set", noise(2, 20), xmin=0.0).read_bytes()
    status = {"C3": noise(20), "Status": np.arange(20) // 5}
    contents = {
        "sub-1_eeg.edf": cued_edf(),
        "sub-1_events.tsv": b"onset\tduration\ttrial_type\n0.5\t1.0\tleft\n1.5\tn/a\tright\n",
        "a.bdf": edf(status, notes=[tal(0, (0.5, "a")), tal(3)], kind="BDF+D", bdf=True),
        "a.gdf": gdf(noise(2, 50), old=False, events=[(1, 769)]),
        "old.gdf": gdf(noise(2, 50), old=True, types=[3, 16], events=[(1, 769)], mode=3),
        "sub-1_channels.tsv": b"name\ttype\tstatus\nC3\tEEG\tgood\nC4\tEEG\tbad\n",
        "brainflow.csv": b"".join(
            b"%d\t1.5\t2.5\t3.5\t4.5\t0\t1700000000.%03d\t0\n" % (i, 4 * i) for i in range(6)
        ),
        "a.csv": CLEAN[:300].encode(),
        "a.txt": b"%OpenBCI\n%Sample Rate = 250 Hz\n" + b"0, 1.5, 2.5, 3.5, 4.5, 0, 0, 0\n" * 5,
        "a.npz": npz(**TRIALS),
        "a.mat": mat(),
        "a.set": b"MATLAB 5.0".ljust(116) + stamped[116:],
        "packed.mat": mat(compress=True),
    }
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    for name in {*contents, "a_raw.fif", "a.vhdr"} - set(READ_THROUGH):
        read(folder / name)  # else every edit would be refused, and nothing tested
    return folder


PIECES = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b"-1",
    b"0",
    b"nan",
    b"1e999",
    b"9" * 8,
    *map(str.encode, '\n,;" '),
]
EDITS = st.lists(
    st.tuples(
        st.sampled_from(["overwrite", "overwrite", "overwrite", "insert", "cut"]),
        st.integers(0, 2**16),
        st.sampled_from(PIECES) | st.binary(min_size=1, max_size=4),
    ),
    min_size=1,
    max_size=4,
)


READ_THROUGH = {
    "sub-1_events.tsv": "sub-1_eeg.edf",
    "sub-1_channels.tsv": "sub-1_eeg.edf",
    "a.vmrk": "a.vhdr",
}


@pytest.mark.parametrize(
    "name",
    [
        "sub-1_eeg.edf", "a.bdf", "a.gdf", "old.gdf", "a.csv", "a.txt", "brainflow.csv", "a.npz",
        "a.mat", "packed.mat", "a.set", "a_raw.fif", "a.vhdr", *READ_THROUGH,
    ],
)  # fmt: skip
@settings(max_examples=100)
@given(edits=EDITS)
def test_edited_bytes(samples, name, edits):
    path, target = samples / name, samples / READ_THROUGH.get(name, name)
    content = original = path.read_bytes()
    for action, position, piece in edits:
        at = position % (len(content) + 1)
        rest = {"overwrite": piece + content[at + len(piece) :], "insert": piece + content[at:]}
        content = content[:at] + rest.get(action, b"")
    path.write_bytes(content)
    try:
        check(target)
    finally:
        path.write_bytes(original)


CELLS = st.sampled_from([
    "", " ", "0", "1", "-2.5", "3,5", "1e308", "-1e308", "1e999", "nan", "n/a", "1700000000.5",
    "10:00:01.5", "2024-05-01 10:00:00", '"', "-", "#", "left", "time", "C3", "label", "index",
    "trial", "uV", "%OpenBCI", "%Sample Rate = 250",
])  # fmt: skip


@settings(max_examples=300)
@given(
    head=st.sampled_from(["", "time,C3,marker\n", "index,C3,C4\n", "%OpenBCI\n"]),
    rows=st.lists(st.lists(CELLS, min_size=3, max_size=3) | st.lists(CELLS), max_size=8),
    delimiter=st.sampled_from([",", ", ", ";", "\t", " "]),
    fs=st.sampled_from([None, 250]),
)
def test_jumbled_tables(samples, head, rows, delimiter, fs):
    path = samples / "jumble.csv"
    path.write_text(head.replace(",", delimiter) + "\n".join(map(delimiter.join, rows)))
    check(path, fs=fs)
