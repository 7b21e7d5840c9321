"""Compiling the kernels ahead of their use."""

import numpy as np

import fastmi


def warmup() -> None:
    """Compile every kernel, or load it from the cache, so that no later call has to."""
    rng = np.random.default_rng(0)
    labels = np.arange(12) % 3
    for dtype in (np.float64, np.float32):
        trials = rng.standard_normal((12, 3, 64)).astype(dtype)
        fastmi.welch(fastmi.bandpass(trials, 100, 8, 30), 100, 32)
        fastmi.burg(trials, 2)
        fastmi.itakura(trials, trials, 2)
        covs = fastmi.covariances(trials, "oas")
        fastmi.joint_diagonalize(covs)
        fastmi.mahalanobis(trials[:, :, 0], trials[0, :, 0], covs[0])
    for classifier in (fastmi.LDA(), fastmi.SVM()):
        fastmi.cross_validate(classifier, trials[:, :, 0], labels, cv=2)
    recording = fastmi.simulate(n_trials=10, channels=["C3", "C4"])
    for recipe in ("csp-lda", "erd-qda", "itakura-lda", "tangent-lr"):  # a kernel for each kind
        fastmi.train(recording, recipe, channels=recording.channels).stream()
