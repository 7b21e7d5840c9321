"""Reading through other libraries leaves the program around it as it was."""

import logging
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import mne
import pytest

from fastmi.formats.foreign import calling
from fastmi.formats.read import read
from tests.formats.writers import mat5, noise


@pytest.fixture
def fif(tmp_path):
    raw = mne.io.RawArray(noise(2, 50), mne.create_info(["C3", "C4"], 100, "eeg"), verbose=False)
    raw.save(tmp_path / "oddly named.fif", verbose="error")  # MNE warns of such a name
    return tmp_path / "oddly named.fif"


def state():
    logger = logging.getLogger("mne")
    return list(warnings.filters), logger.level, list(logger.filters)


@pytest.mark.filterwarnings("error")
def test_threads_read_quietly_and_change_nothing(fif, tmp_path, capsys):
    mat = mat5(tmp_path / "a.mat", {"X": noise(4, 2, 50), "y": noise(4), "fs": 100})
    sources = [fif, mat, mne.io.read_raw_fif(fif, verbose="error")]
    list(map(read, sources))  # imports may add filters
    before = state()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(read, sources * 12))
    assert state() == before
    assert capsys.readouterr() == ("", "")


def test_other_threads_keep_their_warnings_and_their_log(caplog):
    def speak(text):
        logging.getLogger("library").warning(text)
        warnings.warn(text, stacklevel=1)

    with (
        pytest.warns(UserWarning) as heard,
        ThreadPoolExecutor(1) as pool,
        calling("library", "Reading", "it is damaged"),
    ):
        speak("ours")
        pool.submit(speak, "the host's").result()
    assert caplog.messages == [str(warning.message) for warning in heard] == ["the host's"]


def test_a_broken_library_is_not_blamed_on_the_file(fif, monkeypatch):
    monkeypatch.setattr(mne.io, "read_raw_fif", lambda path: __import__("mne._lost_part"))
    monkeypatch.setitem(sys.modules, "mne._lost_part", None)
    with pytest.raises(ImportError, match="needs mne, which is installed but cannot be imported"):
        read(fif)
