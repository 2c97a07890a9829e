# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from gnuradio import chanest

from registry import Entry
from support.blind import generalized_precoding
from support.scene import NOISE_VAR, gaussian, mixed_format

STATS = {"status", "symbols", "needed", "quality_db"}


def split_format(fft_len):
    return chanest.split_format(mixed_format(fft_len, "16qam"))


def noise(*shape):
    return np.sqrt(NOISE_VAR) * gaussian(np.random.default_rng(1), *shape)


def precoded_symbols(scene):
    return scene.response * generalized_precoding(scene.sent, scene.data) + noise(*scene.sent.shape)


def oversampled(scene):
    """One single-carrier symbol, of two samples, for each of the scene's symbols."""
    pulses = np.kron(np.random.default_rng(0).choice(scene.fmt.points, scene.count), [1, 0])
    return np.convolve(pulses, [1, 0.3j, -0.2, 0.6])[: len(pulses)] + noise(len(pulses))


def estimator(name, make, inputs, bad, window, **fields):
    """After a gap it needs a window, and the promises allow half of `settle` for that."""
    lengths = {"settle": 2 * window + 10, "symbols": 4 * window + 53}
    return Entry(name, make, inputs, ["response"], bad, [1], stats=STATS, **lengths, **fields)


BLOCKS = [
    estimator(
        "subspace_estimator",
        lambda fmt: chanest.subspace_estimator(fmt, order=3, window=4 * fmt.fft_len),
        ["samples"],
        [
            (lambda fmt: chanest.subspace_estimator(fmt, 9, 500), "order is 9, .* -1 to 8"),
            (lambda fmt: chanest.subspace_estimator(fmt, 3, 50), "window is 50, .* from 92"),
            (lambda fmt: chanest.subspace_estimator(fmt, 3, 500, 0), "updates is 0"),
            (lambda fmt: chanest.subspace_estimator(fmt, 3, 9, 1, 0.9), "remember 92 symbols"),
            (lambda fmt: chanest.subspace_estimator(fmt, 3, 500, 1, 2), "forgetting is 2"),
            (
                lambda fmt: chanest.subspace_estimator(fmt, 3, 500, transmitters=2),
                "transmitters is 2, .* receivers times oversampling",
            ),
            (
                lambda _: chanest.subspace_estimator(mixed_format(8192), 3, 10**5),
                r"memory .* is \d+ MiB, .* at most 1024 MiB",
            ),
        ],
        window=256,
        large_fft=512,
    ),
    estimator(
        "single_carrier_estimator",
        lambda fmt: chanest.single_carrier_estimator(order=1, window=60),
        [oversampled],
        [
            (lambda _: chanest.single_carrier_estimator(1, 60, oversampling=1), "at least 2"),
            (lambda _: chanest.single_carrier_estimator(1, 60, method="cma"), "method is 'cma'"),
            (lambda _: chanest.single_carrier_estimator(3, 60, smoothing=2), "smoothing is 2"),
        ],
        window=60,
    ),
    estimator(
        "precoding_estimator",
        lambda fmt: chanest.precoding_estimator(fmt, order=3, window=100),
        [precoded_symbols],
        [
            (lambda fmt: chanest.precoding_estimator(fmt, 3, 99, scheme="none"), "scheme is"),
            (lambda fmt: chanest.precoding_estimator(fmt, -1, 99), "order is -1"),
        ],
        window=100,
    ),
    estimator(
        "split_estimator",
        lambda fmt: chanest.split_estimator(fmt, order=3, window=20),
        ["symbols"],
        [(lambda _: chanest.split_estimator(mixed_format(), 3, 20), "split_format")],
        window=20,
        fmt=split_format,
    ),
    estimator(
        "ambiguity_resolver",
        lambda fmt: chanest.ambiguity_resolver(fmt, window=20),
        ["symbols", lambda scene: 2j * scene.response],
        [
            (
                lambda _: chanest.ambiguity_resolver(chanest.load_frame_format("bharadwaja"), 20),
                "pilots in fmt is 0",
            ),
            (
                lambda fmt: chanest.ambiguity_resolver(fmt, 20, other_formats=[mixed_format(32)]),
                "other_formats is 5 by 32",
            ),
        ],
        window=20,
    ),
    estimator(
        "decision_refiner",
        lambda fmt: chanest.decision_refiner(fmt, order=3, window=20),
        ["symbols", lambda scene: (1 + 0.05j) * scene.response],
        [(lambda fmt: chanest.decision_refiner(fmt, 3, 0), "window is 0")],
        window=20,
    ),
    Entry(
        "precoder",
        chanest.precoder,
        inputs=["transmitted"],
        outputs=["samples"],
        scaling=[1],
        bad=[
            (lambda fmt: chanest.precoder(fmt, strength=1), "strength is 1, .* below 1"),
            (lambda fmt: chanest.precoder(fmt, transmitter=1), "transmitter is 1"),
            (lambda fmt: chanest.precoder(fmt, transmitters=2), "multiple of transmitters"),
        ],
    ),
    Entry(
        "deprecoder",
        chanest.deprecoder,
        inputs=["soft", "variance"],
        outputs=["soft", "variance"],
        bad=[(lambda fmt: chanest.deprecoder(fmt, scheme="fancy"), "scheme is 'fancy'")],
    ),
    Entry(
        "split_mapper",
        chanest.split_mapper,
        inputs=["transmitted"],
        outputs=["samples"],
        scaling=[1],
        fmt=split_format,
        bad=[(lambda _: chanest.split_mapper(mixed_format()), "split_format")],
    ),
    Entry(
        "split_demapper",
        chanest.split_demapper,
        inputs=["symbols"],
        outputs=["symbols"],
        scaling=[1],
        fmt=split_format,
        bad=[(lambda fmt: chanest.split_demapper(fmt, parts=3), "parts is 3, .* 2 or 4")],
    ),
]
