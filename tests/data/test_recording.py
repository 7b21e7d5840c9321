"""The containers, the health of channels and the simulator."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.signal import welch

from fastmi.data.channels import dead_channels, suspect_channels
from fastmi.data.recording import Event, Recording, Trials
from fastmi.data.simulate import simulate
from fastmi.formats.read import read
from tests.formats.writers import cued_edf, noise


def test_a_recording_normalises_what_it_is_given():
    data = np.asfortranarray(noise(2, 50).astype(">i2"))
    rec = Recording(data, 100, ["c3.", "c4."], [(9.0, 770.0), [2, b"a", 3]], [30, 0, 10, 50, 10])
    assert rec.data.dtype == np.float64 and rec.data.flags.c_contiguous
    np.testing.assert_array_equal(rec.data, data)
    assert (rec.channels, rec.gaps) == (["C3", "C4"], [10, 30])
    assert rec.events == [Event(2, "a", 3), Event(9, "770", 0)]
    assert read(rec) is rec
    np.testing.assert_array_equal(read(rec, channels=["C4"]).data, data[1:])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"data": noise(50, 2)}, "time must be the last axis"),
        ({"data": noise(50)}, r"\(channels, samples\)"),
        ({"data": noise(2, 0)}, "not empty"),
        ({"data": noise(2, 5) * 1j}, "real numbers"),
        ({"fs": 0}, "above 0"),
        ({"fs": "fast"}, "finite number"),
        ({"channels": "C3"}, "must be a list"),
        ({"events": [(0.5, "left")]}, "whole number of samples"),
        ({"events": [3]}, "an event is"),
    ],
)
def test_a_wrong_recording_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        Recording(**{"data": noise(2, 50), "fs": 100, "channels": ["C3", "C4"], **change})


def test_trials_take_one_label_each():
    assert Trials(noise(2, 1, 9), [769.0, 770.0], 100, ["C3"]).labels.tolist() == ["769", "770"]
    with pytest.raises(ValueError, match="2 trials but labels of shape"):
        Trials(noise(2, 1, 9), [1, 2, 3], 100, ["C3"])


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-13, 0), (1, 60_000)])
def test_bad_channels_are_found_at_any_scale(scale, offset):
    data = np.random.default_rng(0).normal(size=(9, 4000))
    data[1] = 14.62
    data[2] = np.clip(data[2] * 20, -3, 3)
    data[3] *= 12
    data[4, 7] = np.nan
    data[5, :1000] = 0
    data = data * scale + offset
    reasons = {i: why.split(" (")[0] for i, why in suspect_channels(data).items()}
    assert reasons == {1: "flat", 2: "railed", 3: "very noisy", 4: "NaN or Inf in 1 sample"}
    assert dead_channels(data) == [1, 2]
    assert dead_channels(data.reshape(9, 20, 200).transpose(1, 0, 2)) == [1, 2]


@pytest.mark.parametrize(("effect", "low", "high"), [(0.0, 0.8, 1.25), (0.5, 0.2, 0.6)])
def test_the_simulated_effect_is_opposite_the_hand(effect, low, high):
    rec = simulate(n_trials=80, channels=["C3", "C4"], effect=effect)
    power = {}
    for hand in ("left", "right"):
        trials = [rec.data[:, e.sample :][:, : e.duration] for e in rec.events if e.label == hand]
        f, psd = welch(np.array(trials), rec.fs)
        power[hand] = psd[..., (f > 8) & (f < 13)].mean(axis=(0, 2))
    assert low < power["right"][0] / power["left"][0] < high
    assert low < power["left"][1] / power["right"][1] < high


def test_simulation_is_repeatable_and_differs_between_runs():
    rec = simulate(n_trials=2)
    assert rec.data.shape == (27, 5 * 640)
    assert [(e.sample, e.label == "rest") for e in rec.events] == [
        (640 * i, i % 2 == 0) for i in range(5)
    ]
    np.testing.assert_allclose(simulate(n_trials=2, channels=["C3"]).data[0], rec.data[8])
    for other in ({"subject": 1}, {"run": 1}, {"seed": 1}):
        assert abs(np.corrcoef(simulate(n_trials=2, **other).data[8], rec.data[8])[0, 1]) < 0.3


def test_plain_formats_import_nothing_heavy(put, tmp_path):
    put("a.edf", cued_edf())
    put("a.csv", "C3,C4\n1,2\n3,4\n")
    np.savez(tmp_path / "a.npz", X=noise(2, 3, 40), y=[0, 1])
    script = (
        "import sys, fastmi.data.recording; assert 'edfio' not in sys.modules\n"
        "from fastmi.formats.read import read\n"
        "for name in sys.argv[1:]: read(name, fs=100)\n"
        "assert not {'scipy', 'mne', 'numba', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script, *tmp_path.iterdir()], check=True)
