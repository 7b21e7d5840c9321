import numpy as np
import pytest
from scipy import signal

import fastmi
from tests.numeric import FS, assert_close, noise

CHANNELS = ["C3", "Cz", "C4"]
CUES = [200, 600, 1000, 1400]
SOS = signal.butter(4, [8, 30], "bandpass", fs=FS, output="sos")


def recording(seed=0, cues=CUES, fs=FS, channels=CHANNELS, **more):
    events = [(cue, ("left", "right")[n % 2]) for n, cue in enumerate(cues)]
    return fastmi.Recording(10 * noise(seed, len(channels), 2000), fs, channels, events, **more)


def windows(data, cues, start=0, stop=160):
    return np.array([data[:, cue + start : cue + stop] for cue in cues])


@pytest.mark.parametrize(("window", "samples"), [((0, 1), (0, 160)), ((-0.5, 0.25), (-80, 40))])
def test_trials_are_the_samples_after_each_cue(window, samples):
    run = recording()
    trials = fastmi.cut_trials(run, window)
    assert np.array_equal(trials.data, windows(run.data, CUES, *samples))
    assert trials.labels.tolist() == ["left", "right"] * 2
    assert (trials.fs, trials.start, trials.channels, trials.notes) == (FS, window[0], CHANNELS, [])


def test_the_whole_run_is_filtered_before_cutting():
    run = recording()
    trials = fastmi.cut_trials(run, (0, 1), (8, 30))
    assert_close(trials.data, windows(signal.sosfiltfilt(SOS, run.data), CUES))
    assert np.array_equal(run.data, recording().data)


def test_a_causal_filter_starts_without_a_transient_from_an_offset():
    run = recording(cues=[0, 600])
    sos = signal.cheby1(3, 0.5, [8, 30], "bandpass", fs=FS, output="sos")
    expected = windows(signal.sosfilt(sos, run.data - run.data[:, :1]), [0, 600])
    run.data += 60_000
    trials = fastmi.cut_trials(run, (0, 1), (8, 30), order=3, family="cheby1", causal=True)
    assert_close(trials.data, expected)


def test_channels_come_in_the_order_asked_for():
    run = recording()
    trials = fastmi.cut_trials(run, (0, 1), channels=["c4", "C3"])
    assert trials.channels == ["C4", "C3"]
    assert np.array_equal(trials.data, windows(run.data[[2, 0]], CUES))


def test_classes_map_events_and_a_doubled_cue_is_one_trial():
    events = [(100, 1), (100, "go"), (400, 2), (700, 9), (900, 1)]
    run = fastmi.Recording(noise(0, 3, 2000), FS, CHANNELS, events)
    trials = fastmi.cut_trials(run, (0, 1), classes={"hand": [1, "go"], "foot": 2})
    assert trials.labels.tolist() == ["hand", "foot", "hand"]
    assert np.array_equal(trials.data, windows(run.data, [100, 400, 900]))


def test_trials_past_either_end_are_dropped_and_counted():
    run = recording(cues=[-5, 79, 80, 1840, 1841, 2500])
    trials = fastmi.cut_trials(run, (-0.5, 1))
    assert np.array_equal(trials.data, windows(run.data, [80, 1840], -80))
    assert trials.labels.tolist() == ["left", "right"]
    assert trials.notes == ["dropped 4 trials at a gap or an end"]


def test_neither_a_trial_nor_the_filter_crosses_a_gap():
    run = recording(cues=[200, 840, 841, 1000], gaps=[1000])
    run.data[:, 1000:] += 5000
    parts = [signal.sosfiltfilt(SOS, part) for part in np.split(run.data, 2, axis=1)]
    trials = fastmi.cut_trials(run, (0, 1), (8, 30))
    assert_close(trials.data, windows(np.hstack(parts), [200, 840, 1000]))
    assert trials.notes == ["dropped 1 trial at a gap or an end"]


def test_a_stretch_too_short_to_filter_is_passed_over():
    trials = fastmi.cut_trials(recording(gaps=[595, 605]), (0, 1), (8, 30))
    assert trials.labels.tolist() == ["left", "left", "right"]


def test_rejection_looks_at_the_filtered_trial_in_the_chosen_channels():
    run = recording()
    run.data[0] += np.linspace(0, 5000, 2000)  # drift, which the filter removes
    run.data[1, 1050] = run.data[2, 650] = 2000
    trials = fastmi.cut_trials(run, (0, 1), (8, 30), channels=["C3", "C4"], reject=150)
    expected = windows(signal.sosfiltfilt(SOS, run.data[[0, 2]]), [200, 1000, 1400])
    assert_close(trials.data, expected)
    assert trials.labels.tolist() == ["left", "left", "right"]
    assert trials.notes == ["rejected 1 trial by amplitude"]


def test_runs_are_joined_by_channel_name():
    first, second = recording(), recording(1, channels=["C4", "Pz", "C3", "Cz"])
    trials = fastmi.cut_trials([first, second], (0, 1))
    expected = [windows(first.data, CUES), windows(second.data[[2, 3, 0]], CUES)]
    assert np.array_equal(trials.data, np.concatenate(expected))
    assert trials.notes == ["left out Pz: not in every run"]


def test_a_run_at_another_rate_is_skipped_with_its_reason():
    runs = [recording(0, fs=128, source="slow.edf"), recording(1), recording(2, fs=160.01)]
    trials = fastmi.cut_trials([*runs, recording(3)], (0, 1))
    assert (trials.fs, len(trials.data)) == (FS, 12)
    assert trials.notes == ["skipped slow.edf: it is at 128 Hz, and the other runs at 160"]


def test_rates_from_time_stamps_count_as_one_rate():
    runs = [recording(seed, fs=fs) for seed, fs in enumerate((128, 160.01, 159.99, 160.02))]
    trials = fastmi.cut_trials(runs, (0, 1))
    assert (round(trials.fs), len(trials.data)) == (160, 12)


@pytest.mark.parametrize("fault", [0.0, 14.62, 187_500 * np.sign(noise(1, 2000))])
def test_a_channel_that_is_dead_in_one_run_is_zero_in_all(fault):
    runs = [recording(), recording(1)]
    runs[1].data[1] = fault
    with pytest.warns(fastmi.DataWarning, match="Cz"):
        trials = fastmi.cut_trials(runs, (0, 1), reject=500)
    assert trials.data.shape == (8, 3, 160)
    assert not trials.data[:, 1].any()
    assert np.array_equal(trials.data[:4, ::2], windows(runs[0].data[::2], CUES))


@pytest.mark.parametrize("band", [None, (8, 30)])
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_nan_is_named_by_trial_and_channel(band, value):
    run = recording(source="run.edf")
    run.data[2, 1040] = value
    with pytest.raises(ValueError, match=r"run.edf .* channel C4 at 6.5 s, .* trial 2"):
        fastmi.cut_trials(run, (0, 1), band)
    ready = fastmi.Trials(windows(run.data, CUES), [0, 1, 0, 1], FS, CHANNELS)
    with pytest.raises(ValueError, match="channel C4 in trial 2"):
        fastmi.cut_trials(ready, (0, 1), band)


def test_nan_in_a_channel_that_is_left_out_is_neither_a_fault_nor_blamed():
    run = recording()
    run.data[0, 50] = np.nan
    trials = fastmi.cut_trials(run, (0, 1), channels=["Cz", "C4"])
    assert np.array_equal(trials.data, windows(run.data[1:], CUES))
    run.data[2, 1040] = np.nan
    with pytest.raises(ValueError, match="channel C4"):
        fastmi.cut_trials(run, (0, 1), channels=["Cz", "C4"])


def test_ready_cut_trials_are_filtered_one_by_one_and_cropped():
    ready = fastmi.Trials(noise(0, 4, 3, 480), list("abab"), FS, CHANNELS, start=-1)
    trials = fastmi.cut_trials(ready, (0.5, 2), (8, 30))
    assert_close(trials.data, signal.sosfiltfilt(SOS, ready.data)[..., 240:])
    assert trials.labels.tolist() == list("abab")
    with pytest.raises(ValueError, match="from -1 to 2 s"):
        fastmi.cut_trials(ready, (0, 2.5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"window": (1, 0)}, "low to high"),
        ({"window": (0, 0)}, "2 to 2000 samples"),
        ({"window": (0, 1e9)}, "2 to 2000 samples"),
        ({"window": (20, 21)}, "no trial is left; dropped 4"),
        ({"reject": 1}, "no trial is left; rejected 4"),
        ({"band": (8, 90)}, "80 Hz"),
        ({"channels": ["Oz"]}, "Oz"),
        ({"channels": ["C3", "c3"]}, "each channel once"),
    ],
)
def test_impossible_cuts_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        fastmi.cut_trials(recording(), **{"window": (0, 1), **settings})
