# SPDX-License-Identifier: GPL-3.0-or-later
"""The detectors' equations with whole N × N matrices, for small N."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import j0

from support.scene import steering, to_carriers


def dft(size):
    """Unitary, from samples to carriers."""
    return to_carriers(np.eye(size)).T


def ramp(size):
    return (np.arange(size) - (size - 1) / 2) / size


def ici_matrix(size):
    return dft(size) * ramp(size) @ dft(size).conj().T


def channel_matrix(response, slope):
    return np.diag(response) + ici_matrix(len(slope)) * slope


def nearest(points, cells):
    return points[abs(np.asarray(cells)[..., None] - points).argmin(axis=-1)]


def unbiased_mmse(channel, received, noise, power=1):
    """Estimates and variances of one cell per column; `noise` has a variance for each row."""
    weighted = channel.conj().T / noise
    covariance = np.linalg.inv(weighted @ channel + np.eye(channel.shape[1]) / power)
    error = np.diag(covariance).real
    bias = 1 - error / power
    return covariance @ weighted @ received / bias, error / bias


def cosine_model(fmt, delays, powers, doppler, size):
    """A_q(m) of the SAGE paper's (15), as [m, q, sample, coefficient], and the prior (29)."""
    times = np.arange(fmt.rows * fmt.symbol_len)
    basis = np.cos(np.pi * np.outer(times + 0.5, np.arange(size)) / len(times))
    basis /= np.linalg.norm(basis, axis=0)
    prior = basis.T @ toeplitz(j0(2 * np.pi * doppler * times / fmt.fft_len)) @ basis
    windows = basis.reshape(fmt.rows, fmt.symbol_len, size)[:, fmt.cp_len :]
    paths = steering(fmt.fft_len, delays)
    model = np.einsum("qn,ql,mnd->mqnld", dft(fmt.fft_len).conj(), paths, windows)
    return model.reshape(*model.shape[:3], -1), np.kron(np.diag(powers), prior)


def gaussian_posterior(design, observed, prior, noise_var):
    """(32) and (33) in the SAGE paper, in a form that allows a singular prior."""
    gram = design.conj().T @ design / noise_var
    covariance = np.linalg.solve(np.eye(len(prior)) + prior @ gram, prior)
    return covariance @ design.conj().T @ observed / noise_var, covariance
