"""The peer of a whole run: python peer_run.py EEGMMIDB_FOLDER csp|tangent FOLDS.json

It prints the mean AUC. The last file gives each subject's trials their folds.
"""

import json
import sys
from pathlib import Path

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline

mne.set_log_level("ERROR")
model = {
    "csp": make_pipeline(CSP(6), LinearDiscriminantAnalysis()),
    "tangent": make_pipeline(TangentSpace(), LogisticRegression()),
}[sys.argv[2]]
fold_of, scores = json.loads(Path(sys.argv[3]).read_text()), []
for subject in sorted(Path(sys.argv[1]).iterdir()):
    covs, labels = [], []
    for path in sorted(subject.iterdir()):
        raw = mne.io.read_raw_edf(path, preload=True).filter(8, 32, method="iir")
        events, _ = mne.events_from_annotations(raw, {"T1": 0, "T2": 1})
        epochs = mne.Epochs(raw, events, tmin=0, tmax=3 - 1 / raw.info["sfreq"], baseline=None)
        covs.append(Covariances("oas").transform(epochs.get_data(units="uV")))
        labels.append(epochs.events[:, 2])
    folds = PredefinedSplit(fold_of[subject.name])
    X, y = np.concatenate(covs), np.concatenate(labels)
    scores.append(cross_val_score(model, X, y, cv=folds, scoring="roc_auc").mean())
print(np.mean(scores))
