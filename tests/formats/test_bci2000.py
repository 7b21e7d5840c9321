import numpy as np
import pytest
from numpy.testing import assert_allclose

from fastmi.formats.read import read
from tests.formats.writers import bci2000, noise

X = noise(2, 200)
CODES = np.repeat([0, 1, 0, 300], 50)
STATES = {"Running": (1, np.ones(200)), "SourceTime": (16, np.arange(200) * 300)}
CUED = STATES | {"StimulusCode": (11, CODES), "TargetCode": (3, np.repeat([0, 2], 100))}


@pytest.mark.parametrize(
    "header",
    [
        {"kind": ""},
        {"kind": "int32", "gain": "0.5muV", "rate": "100Hz"},
        {"kind": "float32", "gain": "5e-4mV", "rate": "0.1kHz", "names": "2 EEG%20C3 c4"},
    ],
)
def test_values_and_states_that_straddle_bytes(put, header):
    rec = read(put("a.dat", bci2000(X, CUED, **header)))
    assert_allclose(rec.data, X / 2)
    assert (rec.fs, rec.channels, rec.gaps, rec.notes) == (100, ["C3", "C4"], [], [])
    assert rec.events == [(50, "1", 50), (150, "300", 50)]


def test_other_states_as_labels(put):
    path = put("a.dat", bci2000(X, CUED))
    assert read(path, label_column="TargetCode").events == [(100, "2", 100)]
    with pytest.raises(ValueError, match=r"no state 'Hand'.*sourcetime"):
        read(path, label_column="Hand")
    cursor = put("b.dat", bci2000(X, CUED | {"StimulusCode": (8, np.zeros(200))}, names="0"))
    assert (read(cursor).events, read(cursor).channels) == ([(100, "2", 100)], ["ch1", "ch2"])


def test_a_suspended_run_and_a_cut_sample(put):
    content = bci2000(X, {"Running": (1, np.repeat([0, 1, 0, 1], [8, 92, 8, 92]))})
    rec = read(put("a.dat", content[:-2]))
    assert (rec.gaps, rec.data.shape) == ([108], (2, 199))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"SourceCh= 2", b"SourceCh= 99999", "over the limit"),
        (b"HeaderLen= ", b"HeaderLen= 99999", "header claims"),
        (b"StatevectorLen= 4", b"StatevectorLen= 4000000000000", "no samples"),
        (b"StimulusCode 11 0 2", b"StimulusCode 11 0 9", "outside the state vector"),
        (b"Gain= 2 0.5", b"Gain= 2 big", "SourceChGain as 'big'"),
        (b"BCI2000V", b"something", "does not begin as BCI2000"),
    ],
)
def test_refusals(put, old, new, cause):
    content = bci2000(X, CUED).replace(b"Len=  ", b"Len= 0")
    with pytest.raises(ValueError, match=cause):
        read(put("a.dat", content.replace(old, new)))
