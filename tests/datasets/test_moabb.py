import pickle

import numpy as np
import pytest

import fastmi
from fastmi.datasets.finding import find_subjects

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
fake = pytest.importorskip("moabb.datasets.fake")


@pytest.fixture(autouse=True)
def scratch_home(tmp_path, monkeypatch):
    for setting in "MNE_DATA", "_MNE_FAKE_HOME_DIR":
        monkeypatch.setenv(setting, str(tmp_path))


def data_set(events=("left_hand", "right_hand"), seed=1):
    return fake.FakeDataset(events, 2, 2, 3, seed=seed, duration=45, n_events=12)


def test_trials_are_those_that_moabb_cuts():
    from moabb.paradigms import LeftRightImagery

    dataset = data_set()
    dataset.interval = [1, 3]  # its triggers come before the task, as in BNCI's data
    (subject,) = find_subjects(dataset, subjects=[2]).subjects
    runs = list(pickle.loads(pickle.dumps(subject)).load())
    assert (subject.name, subject.sessions) == ("2", (0, 0, 1, 1))
    epochs, labels, _ = LeftRightImagery().get_data(dataset, [2], return_epochs=True)
    cues = [event for run in runs for event in run.events]
    assert [cue.label for cue in cues] == list(labels)
    assert [cue.sample - 128 for cue in cues[:12]] == epochs.events[:12, 0].tolist()
    raw = dataset.get_data([2])[2]["1"]["0"]
    np.testing.assert_allclose(runs[2].data, raw.get_data("eeg") * 1e6)


def test_nothing_is_fetched_until_it_is_needed(monkeypatch):
    same, other = (find_subjects(data_set(seed=seed)).subjects for seed in (1, 2))
    monkeypatch.setattr(fake.FakeDataset, "get_data", lambda *_, **__: 1 / 0)
    subjects = find_subjects(data_set()).subjects
    assert subjects[0].fingerprint() == same[0].fingerprint()
    assert len({subject.fingerprint() for subject in subjects + other}) == 6
    with pytest.raises(ValueError, match="MOABB cannot load subject 1"):
        subjects[0].load()


def test_benchmark_across_its_sessions_with_its_own_classes():
    dataset = data_set(("rest", "feet", "hands"))
    result = fastmi.benchmark(dataset, "csp-lda", subjects=[1, 3], split="session", jobs=1)
    assert not result.problems
    assert [(score.subject, score.n_trials) for score in result.scores] == [("1", 24), ("3", 24)]
