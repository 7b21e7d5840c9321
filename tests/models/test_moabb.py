"""fastmi's models inside MOABB's evaluations, on its fake data set."""

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import fastmi

pytestmark = pytest.mark.filterwarnings("ignore")


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    """From the kind of evaluation and the pipelines to each pipeline's scores."""
    for setting in "MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR":
        monkeypatch.setenv(setting, str(tmp_path))
    from moabb import evaluations, paradigms
    from moabb.datasets.fake import FakeDataset

    class Lateralised(FakeDataset):
        """The fake data is noise. Here C3 is a little weaker during the right hand's trials."""

        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            for raw in (raw for runs in sessions.values() for raw in runs.values()):
                right = raw.get_data()[-1] == self.event_id["right_hand"]
                gain = 1 - 0.1 * np.convolve(right, np.ones(3 * 128))[: len(right)]
                raw.apply_function(lambda x, gain=gain: x * gain, picks=[raw.ch_names.index("C3")])
            return sessions

    def run(kind, pipelines, grid=None, **options):
        sizes = {"n_subjects": 2, "n_sessions": 2, "n_runs": 1, "n_events": 40, "duration": 130}
        dataset = Lateralised(["left_hand", "right_hand"], seed=0, **sizes)
        evaluation = getattr(evaluations, f"{kind}Evaluation")(
            paradigms.LeftRightImagery(), [dataset], 0, hdf5_path=str(tmp_path), **options
        )
        table = evaluation.process(pipelines, grid).sort_values(["subject", "session"])
        return {name: table[table.pipeline == name].score.to_numpy() for name in pipelines}

    return run


def log_variance(X):
    return np.log(np.var(np.asarray(X), axis=-1))


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("WithinSession", {"save_model": True}),
        ("CrossSession", {"return_epochs": True, "mne_labels": True}),
        ("CrossSubject", {}),
    ],
)
def test_our_models_score_as_scikit_learns_do(evaluate, kind, options):
    pipelines = {
        "peer": make_pipeline(FunctionTransformer(log_variance), LinearDiscriminantAnalysis()),
        "ours": make_pipeline(fastmi.Pipeline([fastmi.LogVariance(), fastmi.LDA()])),
        "mixed": make_pipeline(fastmi.LogVariance(), fastmi.LDA()),
        "csp": make_pipeline(fastmi.Pipeline([fastmi.CSP(2), fastmi.LDA()])),
        "mdm": make_pipeline(fastmi.MDM()),
    }
    scores = evaluate(kind, pipelines, **options)
    assert len(scores["peer"]) == 4 and 0.6 < scores["peer"].mean() < 1
    for name in "ours", "mixed":
        np.testing.assert_allclose(scores[name], scores["peer"], rtol=1e-6)
    assert scores["csp"].mean() > 0.6 and scores["mdm"].mean() > 0.6


def test_a_grid_search_reaches_our_steps(evaluate):
    def knn(k):
        return make_pipeline(fastmi.Pipeline([fastmi.LogVariance(), fastmi.KNN(k)]))

    pipelines = {"searched": knn(1), "nine": knn(9), "two": knn(2)}
    scores = evaluate("CrossSession", pipelines, {"searched": {"pipeline__knn__k": [9]}})
    assert scores["searched"].tolist() == scores["nine"].tolist() != scores["two"].tolist()
