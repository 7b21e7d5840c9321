"""Jobs against the fastest thing that a user can install. These peers are in the `bench` extra."""

import ctypes
import math
import tempfile
from functools import partial
from importlib import metadata
from pathlib import Path

import librosa
import numpy as np
import pyfftw
import pytest
from qndiag import qndiag

import fastmi
from benchmarks import cases
from benchmarks.cases import Case, Job, noise

_IN_CACHE = 64  # segments, which with their spectra take 164 kB


def welch_against_fftw():
    """The peer only transforms: it neither reads the signals, nor tapers, squares or averages."""
    job = cases.welch(cases.TRIALS)
    segments = pyfftw.empty_aligned((_IN_CACHE, 160))
    plan = pyfftw.FFTW(segments, pyfftw.empty_aligned((_IN_CACHE, 81), complex), threads=1)
    segments[:] = noise(_IN_CACHE, 160)

    def peer():
        for _ in range(45 * 64 * 7 // _IN_CACHE):
            plan.execute()
        return plan.output_array

    def agree(ours, spectra):
        return np.allclose(ours, job.peer()) and np.allclose(spectra, np.fft.rfft(segments))

    return job._replace(peer=peer, numpy=(), agree=agree)


def burg_against_librosa():
    job = cases.burg(cases.SIGNALS, band=(8, 30))
    centred = job.inputs[0] - job.inputs[0].mean(axis=1, keepdims=True)
    return job._replace(peer=lambda: librosa.lpc(centred, order=10), numpy=())


def long_signal_against_ipp():
    try:
        files = metadata.files("ipp")
    except metadata.PackageNotFoundError:
        pytest.skip("Intel IPP has no wheel for this machine")
    # It looks beside itself for each processor's version, under a name that the wheel lacks.
    with tempfile.TemporaryDirectory() as folder:
        for file in (file for file in files if file.name.startswith("libipp")):
            for name in (file.name, f"{file.name}.1"):
                Path(folder, name).symlink_to(file.locate())
        for library in ("core", "vm", "s"):
            ipp = ctypes.CDLL(str(min(Path(folder).glob(f"libipp{library}.so*"))))
    job, size, state = cases.long_signal(), ctypes.c_int(), ctypes.c_void_p()
    sos, x = job.ours.args
    assert ipp.ippsIIRGetStateSize_BiQuad_64f(len(sos), ctypes.byref(size)) == 0
    memory = ctypes.create_string_buffer(size.value)

    def peer():
        y = np.empty_like(x)
        ipp.ippsIIRInit_BiQuad_64f(ctypes.byref(state), sos.ctypes, len(sos), None, memory)
        ipp.ippsIIR_64f(x.ctypes, y.ctypes, len(x), state)
        return y

    return job._replace(peer=peer)


def joint_against_qndiag():
    """The peer stops at the first step at which its criterion is within 0.1% of its last."""
    job = cases.joint(22)
    covs = job.inputs[0]
    final = cases.off_diagonality(qndiag(covs)[0], covs)
    steps = next(
        steps
        for steps in range(1, 1000)
        if cases.off_diagonality(qndiag(covs, max_iter=steps)[0], covs) <= final * (1 + 1e-3)
    )
    return job._replace(peer=lambda: qndiag(covs, max_iter=steps)[0], numpy=())


def tangent_space_against_lapack(count, size):
    """The peer only decomposes: it neither whitens, nor takes logarithms and multiplies back."""
    mixing = np.random.default_rng(0).standard_normal((size, size))
    covs = fastmi.covariances(mixing @ noise(count, size, 480), "oas")
    reference = covs.mean(axis=0)
    values, vectors = np.linalg.eigh(reference)
    w = vectors / np.sqrt(values) @ vectors.T
    whitened = w @ covs @ w

    def agree(ours, peer):
        logs = peer.eigenvectors * np.log(peer.eigenvalues)[:, None] @ peer.eigenvectors.mT
        rows, columns = np.triu_indices(size)
        scales = np.where(rows == columns, 1, math.sqrt(2))
        return np.allclose(ours, logs[:, rows, columns] * scales, rtol=0, atol=1e-9)

    ours, peer = partial(fastmi.tangent_space, covs, reference), partial(np.linalg.eigh, whitened)
    # Two products to whiten, the reduction to tridiagonal form, and the way back.
    return Job(ours, peer, inputs=[covs], flops=count * (4 + 4 / 3 + 8 / 3) * size**3, agree=agree)


def covariances():
    """The peer only multiplies signals that were centred beforehand."""
    x = noise(*cases.TRIALS)
    x -= x.mean(axis=-1, keepdims=True)
    return Job(
        partial(fastmi.covariances, x),
        lambda: x @ x.mT,
        inputs=[x],
        flops=x.size * 65,
        agree=lambda ours, peer: np.allclose(ours, peer / x.shape[-1], rtol=1e-9, atol=1e-9),
    )


_EIGH = "LAPACK's eigh alone"
STRONGEST = [
    Case("Welch, 45×64×640", "FFTW's transforms alone", welch_against_fftw),
    Case("Burg, 256×640, band-passed", "librosa", burg_against_librosa),
    Case("Causal filter, 1×2,000,000", "Intel IPP", long_signal_against_ipp),
    Case("Joint diagonalisation, 4×22×22", "qndiag", joint_against_qndiag),
    Case("Tangent space, 144×20×20", _EIGH, partial(tangent_space_against_lapack, 144, 20)),
    Case("Tangent space, 45×64×64", _EIGH, partial(tangent_space_against_lapack, 45, 64)),
    Case("Covariances, 45×64×640", "BLAS's product alone", covariances),
]
