"""The fastest batched NumPy that we can write for each job. A per-signal peer flatters us."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal


def welch(fs, segment):
    """The faster of an FFT and one matrix product that also detrends and tapers."""
    taper = signal.get_window("hann", segment)
    scale = np.full(segment // 2 + 1, 2 / (fs * taper @ taper))
    scale[[0, -1] if segment % 2 == 0 else 0] /= 2
    basis = np.fft.rfft((np.eye(segment) - 1 / segment) * taper).view(float)

    def segments(x):
        return sliding_window_view(x, segment, axis=-1)[..., :: segment - segment // 2, :]

    def density(parts):
        power = np.einsum("...sk,...sk->...k", parts, parts)
        return (power[..., ::2] + power[..., 1::2]) * (scale / parts.shape[-2])

    def by_fft(x):
        cut = segments(x)
        return density(np.fft.rfft((cut - cut.mean(axis=-1, keepdims=True)) * taper).view(float))

    def by_product(x):
        cut = segments(x)
        return density((cut.reshape(-1, segment) @ basis).reshape(*cut.shape[:-1], -1))

    return by_fft, by_product


def sosfiltfilt(sos, length):
    """The filter is linear, so it is one matrix, which is built beforehand."""
    matrix = np.ascontiguousarray(signal.sosfiltfilt(sos, np.eye(length)))
    return lambda x: (x.reshape(-1, length) @ matrix).reshape(x.shape)


def burg(x, order):
    forward = backward = x - x.mean(axis=1, keepdims=True)
    a = np.eye(1, order + 1).repeat(len(x), axis=0)
    for m in range(1, order + 1):
        f, b = forward[:, 1:], backward[:, :-1]
        k = (-2 * np.vecdot(f, b) / (np.vecdot(f, f) + np.vecdot(b, b)))[:, None]
        a[:, 1 : m + 1] += k * a[:, m - 1 :: -1]
        if m < order:
            forward, backward = f + k * b, b + k * f
    return a


def autocorrelation(x, order):
    x = x - x.mean(axis=1, keepdims=True)
    return np.stack([np.vecdot(x[:, k:], x[:, : x.shape[1] - k]) for k in range(order + 1)], 1)


def levinson(r):
    a, error = np.eye(1, r.shape[1]).repeat(len(r), axis=0), r[:, 0]
    for m in range(1, r.shape[1]):
        k = -np.vecdot(a[:, :m], r[:, m:0:-1]) / error
        a[:, 1 : m + 1] += k[:, None] * a[:, m - 1 :: -1]
        error = error * (1 - k * k)
    return a, error


def itakura(reference, test, order):
    r, lags = autocorrelation(reference, order), np.arange(order + 1)
    a = levinson(autocorrelation(test, order))[0]
    toeplitz = r[:, abs(lags[:, None] - lags)]
    return np.log(np.vecdot(a, (toeplitz @ a[..., None])[..., 0]) / levinson(r)[1])


def mahalanobis(x, mean, cov):
    whitened = (x - mean) @ np.linalg.inv(np.linalg.cholesky(cov)).T
    return np.sqrt(np.vecdot(whitened, whitened))


def csp_lda(X, y, test):
    """All folds at once; `test` is a mask (folds, trials). Returns the mean accuracy."""
    X = X - X.mean(axis=-1, keepdims=True)
    covs, size = X @ X.swapaxes(1, 2) / X.shape[-1], X.shape[1]
    level, square = np.einsum("nii->n", covs) / size, np.einsum("nij,nij->n", covs, covs) / size**2
    weight = np.minimum((square + level**2) / ((X.shape[-1] + 1) * (square - level**2 / size)), 1)
    shrunk = covs * (1 - weight)[:, None, None] + (weight * level)[:, None, None] * np.eye(size)
    shares = _class_shares(y, test)
    means = (shares @ shrunk.reshape(len(X), -1)).reshape(len(test), 2, size, size)
    w = np.linalg.inv(np.linalg.cholesky(means.sum(axis=1)))
    values, vectors = np.linalg.eigh(w @ means[:, 0] @ w.swapaxes(1, 2))
    best = np.argsort(-abs(values - 0.5))[:, None, :6]
    filters = np.hstack(w.swapaxes(1, 2) @ np.take_along_axis(vectors, best, 2))
    variances = np.einsum(
        "ncf,cf->nf", (covs.reshape(-1, size) @ filters).reshape(len(X), size, -1), filters
    )
    return gaussian(np.log(variances).reshape(len(X), -1, 6).swapaxes(0, 1), y, test, pooled=True)


def gaussian(features, y, test, pooled=False):
    """QDA or LDA on (trials, features), or on each fold's own. Returns the mean accuracy."""
    shares = _class_shares(y, test)
    priors = (shares > 0).sum(axis=2) / (~test).sum(axis=1, keepdims=True)
    centred = features[..., None, :, :] - (shares @ features)[:, :, None]
    covs = (centred * shares[..., None]).swapaxes(2, 3) @ centred
    if pooled:
        covs = (covs * priors[..., None, None]).sum(axis=1, keepdims=True)
    scores = (np.log(priors) - np.linalg.slogdet(covs)[1] / 2)[..., None]
    scores = scores - np.vecdot(centred @ np.linalg.inv(covs), centred) / 2
    return np.mean(((scores.argmax(axis=1) == y) & test).sum(axis=1) / test.sum(axis=1))


def _class_shares(y, test):
    members = ~test[:, None] & (y == np.arange(2)[:, None])
    return members / members.sum(axis=2, keepdims=True)
