"""What a decoder should say, worked out with SciPy's filter and the estimators alone."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

import fastmi as fm
from fastmi.models.base import clone
from fastmi.recipes import Layout


class Offline:
    """A recipe, fitted on one recording without any code from `fastmi.live`."""

    def __init__(self, recipe, recording, classes=("left", "right")):
        self.recipe, self.fs = recipe, recording.fs
        self.channels = tuple(recipe.channels or recording.channels)
        self.bands = tuple(recipe.bank(recipe.band) if recipe.bank else [recipe.band])
        start, stop = (round(t * self.fs) for t in recipe.window)
        self.length, self.rest = stop - start, round(recipe.rest * self.fs)
        cues = [event for event in recording.events if event.label in classes]
        x = self.filtered(recording)
        self.alignment = np.eye(len(self.channels))
        if recipe.align:
            self.align([x[..., cue.sample - round(2 * self.fs) : cue.sample] for cue in cues])
        picks = [cue.sample + np.r_[-self.rest : 0, start:stop] for cue in cues]
        self.trials = self._shaped(np.array([x[..., samples] for samples in picks]))
        self.labels = [cue.label for cue in cues]
        sizes = start, self.length, self.rest, tuple(sorted(classes))
        self.model = clone(recipe.build(Layout(self.fs, self.channels, self.bands, *sizes)))
        self.model.fit(self.trials, self.labels)

    def filtered(self, recording):
        """(bands, channels, samples)"""
        x = recording.data[[recording.channels.index(name) for name in self.channels]]
        design = {"btype": "bandpass", "ftype": self.recipe.family, "output": "sos", "fs": self.fs}
        filters = [signal.iirfilter(self.recipe.order, b, rp=0.5, **design) for b in self.bands]
        return np.array([signal.sosfilt(sos, x - x[:, :1]) for sos in filters])

    def align(self, rests):
        covs = fm.covariances(np.array(rests)[:, 0], "oas")
        values, vectors = np.linalg.eigh(fm.riemann_mean(covs))
        self.alignment = vectors / np.sqrt(values) @ vectors.T

    def proba(self, recording, ends):
        """For the windows that end just before these samples."""
        windows = sliding_window_view(self.filtered(recording), self.length, axis=-1)
        chosen = np.moveaxis(windows[:, :, np.asarray(ends) - self.length], 2, 0)
        unused_rest = np.ones((*chosen.shape[:-1], 1)) * np.sin(np.arange(self.rest))
        return self.model.predict_proba(self._shaped(np.concatenate([unused_rest, chosen], -1)))

    def _shaped(self, trials):
        trials = self.alignment @ trials
        return trials if self.recipe.bank else trials[:, 0]
