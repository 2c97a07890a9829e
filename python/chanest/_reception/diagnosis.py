# SPDX-License-Identifier: GPL-3.0-or-later
"""Say why nothing decoded, by trying other options on the strongest part of the input.

An option is named only if it has been seen to work, exactly as it is printed.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import takewhile

import numpy as np

from .._text import counted
from ..io._endpoints import Endpoint, Socket
from ..io.conversion import MAX_RATIO
from ..links._profiles import Dvbt, Wifi
from ..recordings.source import CHUNK, NOTHING, Source
from . import foreign, trials
from .excerpt import Excerpt, finite
from .reading import Reading
from .receivers import PacketReceiver, Receiver, StreamReceiver
from .receivers import decode as decode
from .reception import Reception
from .trials import Trial

_LONGEST_EXCERPT = 1 << 23
_UNTOLD_OVERSAMPLING = 4  # that the excerpt of a continuous signal has room for
_PATIENCE_SECONDS = 30
_CLEARLY_MORE = 1.25  # times what the user's options gave, or simpler ones
_TRUER_CLOCK_PPM = 75  # a rate that leaves so much less offset is right, even if both decode
_MORE_CAPACITY = 1.1  # likewise; it is a logarithm, so at 17 dB this is 1.7 dB
_CLEAR_CAPACITY = 2  # bits; with less, a stream's lock may be false, and the search goes on


def _wants_soft_bits(receiver: Receiver) -> bool:
    return isinstance(receiver, StreamReceiver) and (receiver.either or not receiver.packets)


def _suspects(given: Trial, source: Source) -> Iterator[Trial]:
    """Mistakes that can let some frames through, or a stream lock."""
    yield from trials.exact_rates(given)
    if source.stereo and given.placement.sample_rate:
        yield from trials.sides(given)
    if _wants_soft_bits(given.receiver):
        yield trials.swapped(given)


def keep_excerpt(reading: Reading, receiver: Receiver) -> None:
    """Call it before the reception, for `explain`."""
    length = receiver.trial_len * max(reading.conversion.oversampling, _UNTOLD_OVERSAMPLING)
    length = CHUNK if isinstance(receiver, PacketReceiver) else min(length, _LONGEST_EXCERPT)
    source = reading.source
    is_suspect = any(_suspects(Trial(receiver, reading.placement, NOTHING, source.real), source))
    reading.excerpt = Excerpt(round(length), lasting=is_suspect and not source.live)


def _oddities(samples: np.ndarray, real: bool) -> Iterator[str]:
    clean = finite(samples)
    level = 10 * np.log10(np.mean(abs(clean) ** 2) + 1e-30)
    yield f"The level is up to {level:.0f} dB relative to full scale."
    if not np.isfinite(samples).all() or abs(clean).max() > 1e12:
        yield "Some samples are NaN or huge."
    elif not np.any(clean != clean[0]):
        yield "The samples are all the same: there is no signal, not even noise."
    elif not real and not (
        np.ptp(clean.imag) and np.ptp(clean.real) and np.any(clean.real != clean.imag)
    ):
        yield "The input is real-valued: I or Q is constant, or they are equal."


def _other_standard(given: Trial, gives_up: Callable[[], bool]) -> str | None:
    profile = given.receiver.profile
    tuning, rate = given.placement.conversion(profile, given.real), given.placement.sample_rate
    if isinstance(profile, Wifi):
        oversampling = (rate or profile.usual_rates[0]) / (2 * foreign.CHIP_RATE)
        if foreign.holds_dsss(given.samples, replace(tuning, oversampling=oversampling)):
            return "The input holds 802.11b (DSSS or CCK), which is not OFDM and is not decoded."
    if isinstance(profile, Dvbt):
        others = (rate / usual for usual in profile.usual_rates if rate and rate >= 0.8 * usual)
        for oversampling in dict.fromkeys([tuning.oversampling, *others]):
            samples = given.samples[: round(foreign.T2_FRAME_LEN * oversampling)]
            if gives_up() or oversampling > MAX_RATIO:
                continue
            if foreign.holds_dvbt2(samples, replace(tuning, oversampling=oversampling)):
                return "The signal is DVB-T2, which is not decoded: only DVB-T is."
    return None


def _kinds(given: Trial, reception: Reception, endpoint: Endpoint) -> Iterator[Iterable[Trial]]:
    """Groups of trials, from the simplest change to the least likely."""
    source, rate = reception.reading.source, given.placement.sample_rate
    views = [*(trials.sides(given) if source.stereo else ()), trials.swapped(given)]
    has_packets = isinstance(given.receiver, PacketReceiver)
    if has_packets:
        yield trials.packet_profiles(given)
    yield views
    yield trials.placements(given)
    yield trials.formats(given, endpoint, rate if rate != source.sample_rate else None)
    yield from map(trials.placements, views)
    if not has_packets:
        yield trials.packet_profiles(given)
    yield trials.stream_profiles(given)


def _advice(
    given: Trial, kinds: Iterable[Iterable[Trial]], gives_up: Callable[[], bool], has_failed: bool
) -> str | None:
    """The best trial of the first kind that works: a wrong option may let a few frames through."""
    own, is_soft = given.score(gives_up), _wants_soft_bits(given.receiver)
    packets = soft = given, own
    for kind in kinds:
        for trial in takewhile(lambda _: not gives_up(), kind):
            score = trial.score(gives_up)
            is_truer = score.clock_ppm < packets[1].clock_ppm - _TRUER_CLOCK_PPM
            if score.good > max(packets[1].good, _CLEARLY_MORE * own.good) or (
                is_truer and score.good >= packets[1].good > 0
            ):
                packets = trial, score
            if score.capacity > _MORE_CAPACITY * soft[1].capacity:
                soft = trial, score
        is_clear = is_soft and soft[1].capacity > _CLEAR_CAPACITY * soft[1].heard
        if packets[0] is not given or is_clear or gives_up():
            break
    if soft[1].heard and has_failed and soft[0].placement.swap_iq == given.placement.swap_iq:
        mirrored = trials.swapped(soft[0])
        if (score := mirrored.score(gives_up)).capacity > _MORE_CAPACITY * soft[1].capacity:
            soft = mirrored, score
    if packets[0] is not given:
        trial, found = packets[0], f"{counted(packets[1].good, 'good frame')} in an excerpt"
    elif is_soft and soft[0] is not given:
        trial, found = soft[0], f"{counted(soft[1].heard, 'frame')} in an excerpt"
    elif has_failed and not is_soft and soft[1].heard:  # the format is right, without our packets
        trial = soft[0].but("--llrs soft.f32")
        found = f"{counted(soft[1].heard, 'frame')} in an excerpt, and saves their soft bits"
    else:
        return None
    return f"Try {trial.options}: that finds {found}{'' if has_failed else ', and does better'}."


def explain(
    reception: Reception, endpoint: Endpoint, is_late: Callable[[], bool] = bool
) -> Iterator[str]:
    """Lines on what was seen and what works, if all is not well. `is_late` ends the search."""
    reading, deadline = reception.reading, time.monotonic() + _PATIENCE_SECONDS

    def gives_up() -> bool:
        return is_late() or time.monotonic() > deadline

    samples = reading.excerpt.samples() if reading.excerpt else NOTHING
    given = Trial(reception.receiver, reading.placement, samples, reading.source.real)
    if reception.good:
        suspects = [_suspects(given, reading.source)]
        if len(samples) and (advice := _advice(given, suspects, gives_up, has_failed=False)):
            yield advice
        return
    if not len(samples):
        hint = " Is the sender up, with this --zmq-pattern?" * isinstance(endpoint, Socket)
        yield f"No samples arrived.{hint}"
        return
    yield reception.receiver.seen(reading, reception.statuses)
    yield from _oddities(samples[: 4 * CHUNK], reading.source.real)
    if standard := _other_standard(given, gives_up):
        yield standard
        if isinstance(given.receiver.profile, Dvbt):  # Wi-Fi's channels are shared, but not these
            return
    if advice := _advice(given, _kinds(given, reception, endpoint), gives_up, has_failed=True):
        yield advice
    elif gives_up():
        yield "There was no time to try all other options. On a recording, rx tries more."
    else:
        yield "Other profiles, formats, rates and offsets were tried, one at a time, in vain."
