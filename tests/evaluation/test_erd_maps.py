import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastmi
from fastmi.evaluation.erd_maps import group_maps
from fastmi.stats.clusters import cluster_p_values
from tests.subjects import runs

CENTRAL = ["C3", "Cz", "C4"]


def mne_power(recording, maps, name):
    """MNE's power of one class's trials, at the maps' points."""
    trials = fastmi.cut_trials(recording, (-2.5, 4), channels=maps.channels)
    own = trials.data[trials.labels == name]
    info = mne.create_info(maps.channels, recording.fs, "eeg")
    epochs = mne.EpochsArray(own - own.mean(-1, keepdims=True), info, tmin=-2.5, verbose=False)
    step = round(0.1 * recording.fs)
    power = epochs.compute_tfr(
        "morlet", maps.freqs, n_cycles=maps.freqs / 2, zero_mean=True, decim=step, verbose=False
    )
    return power.crop(-1.5, 3.5)


def check_against_mne(recording):
    maps = fastmi.erd_maps(recording, permutations=1)
    for k, name in enumerate(maps.classes):
        power = mne_power(recording, maps, name)
        assert_allclose(maps.times, power.times, atol=1e-9)
        mean = power.average().apply_baseline((-1.5, -0.3), "percent", verbose=False)
        # MNE's wavelets are cut off as ours are, so only the offset that each removes differs.
        assert_allclose(1 + maps.change[k], 1 + mean.data, rtol=1e-4)
        root = np.cbrt(power.data)
        rise = root - root[..., power.times < -0.25].mean(axis=-1, keepdims=True)
        assert_allclose(10 + maps.t[k], 10 + mne.stats.ttest_1samp_no_p(rise), rtol=1e-4)


@pytest.mark.parametrize("fs", [160, 250])
def test_the_maps_are_mnes(fs):
    check_against_mne(fastmi.simulate(n_trials=12, fs=fs, channels=CENTRAL))


def test_the_maps_of_a_real_recording_are_mnes(data_dir):
    check_against_mne(fastmi.read(data_dir / "eegmmidb" / "S001" / "S001R04.edf"))


def test_the_clusters_are_mnes():
    x = np.random.default_rng(0).normal(size=(11, 8, 9))
    x[:, 1:3, 2:5] += 0.9
    x[:, 3:6, 2:4] -= 0.8
    _, clusters, exact, _ = mne.stats.permutation_cluster_1samp_test(
        x, n_permutations=2048, out_type="mask", verbose=False
    )
    expected = np.ones((8, 9))
    for mask, p in zip(clusters, exact, strict=True):
        expected[mask] = p
    assert expected.min() < 0.05
    # MNE tries every flip, and ours are drawn at random.
    assert_allclose(cluster_p_values([x], 20_000, 0)[0], expected, rtol=0.03, atol=0.003)


def test_the_planted_erd_is_marked_opposite_the_hand_and_nothing_before_the_cue():
    maps = fastmi.erd_maps(runs(0, 2, 30, channels=CENTRAL), permutations=99)
    mu = np.ix_((maps.freqs >= 10) & (maps.freqs <= 12), maps.times >= 0.5)
    for hand, opposite, same in ((0, 2, 0), (1, 0, 2)):
        assert maps.change[hand, opposite][mu].mean() < -0.35
        assert maps.significant[hand, opposite][mu].mean() > 0.8
        assert not maps.significant[hand, same].any()
    assert not maps.significant[..., maps.times < -0.3].any()


def test_with_no_effect_the_mask_is_empty_as_often_as_alpha_says():
    marked = [
        fastmi.erd_maps(run, freqs=range(8, 16), permutations=39, alpha=0.1).significant.any()
        for subject in range(40)
        for run in runs(subject, 1, 20, effect=0, channels=["C3", "C4"])
    ]
    assert sum(marked) <= 8  # 4 are expected


def test_one_subjects_artefacts_do_not_decide_a_groups_map():
    own = [
        fastmi.erd_maps(runs(s, 1, 20, channels=["C3", "C4"]), freqs=[10, 11], permutations=1)
        for s in range(8)
    ]
    own[0].change[:] = 50
    group = group_maps(own)
    task = group.times > 0.5
    assert group.change[0, 1][:, task].mean() < -0.3 and group.significant[0, 1][:, task].any()
    assert group.counts == [8, 8] and not group.significant[0, 0].any()


def test_units_offsets_ready_cut_trials_and_flat_channels_change_nothing():
    (run,) = runs(0, 1, channels=CENTRAL)
    usual = fastmi.erd_maps(run, permutations=19)
    data = (run.data + 60_000) * 1e-13
    data[1] = 0
    other = fastmi.Recording(data, run.fs, run.channels, run.events)
    maps = fastmi.erd_maps(other, channels=CENTRAL, permutations=19)
    assert_allclose(1 + maps.change[:, ::2], 1 + usual.change[:, ::2], rtol=1e-7)
    assert not maps.change[:, 1].any() and not maps.significant[:, 1].any()
    assert fastmi.erd_maps(other, permutations=1).channels == ["C3", "C4"]

    cut = fastmi.erd_maps(fastmi.cut_trials(run, (-2, 3)), permutations=1)
    assert_array_equal(cut.times, usual.times[:42])
    assert_allclose(1 + cut.change, 1 + usual.change[..., :42], rtol=1e-4)


@pytest.mark.parametrize(
    ("cut", "options", "message"),
    [
        ((0, 4), {}, "no baseline before the cue"),
        ((-2, 3), {"window": (-2, 3)}, "wavelets need 0.4 s"),
        ((0, 0.5), {}, "too short"),
        (None, {"window": (-90, 3)}, "2 or more trials"),
        (None, {"baseline": (-3, 0)}, "baseline must"),
        (None, {"freqs": [10, 80]}, "Nyquist"),
        (None, {"freqs": [12, 10]}, "must rise"),
        (None, {"hop": 1e-4}, "one sample"),
        (None, {"channels": ["Oz"]}, "missing channel Oz"),
        (None, {"alpha": 5}, "alpha"),
        (None, {"permutations": 0}, "permutations"),
    ],
)
def test_bad_input_names_its_cause(cut, options, message):
    (run,) = runs(0, 1, channels=CENTRAL)
    with pytest.raises(ValueError, match=message):
        fastmi.erd_maps(fastmi.cut_trials(run, cut) if cut else run, **options)
