# SPDX-License-Identifier: GPL-3.0-or-later
"""When nothing decodes, `rx` names the options that work, or what the signal is instead."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile
from gnuradio import chanest
from gnuradio.chanest.links._dvbt import Settings, arrived, random_packets
from scipy.signal import resample, resample_poly

from support.command import command, packets
from support.scene import gaussian

TELEVISION, SYMBOLS = Settings(guard="1/4", constellation="qpsk"), 3 * 68
SENT = random_packets(np.random.default_rng(1), 400)
SPEECH_FRAMES = 30


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(samples, snr_db=25):
    noise = 10 ** (-snr_db / 20) * gaussian(np.random.default_rng(2), len(samples))
    (0.1 * (samples / samples.std() + noise)).astype("c8").tofile("a.cf32")
    return "a.cf32"


def at(samples, oversampling, offset=0.0):
    samples = resample(samples, round(len(samples) * oversampling))
    return samples * np.exp(2j * np.pi * offset * np.arange(len(samples)))


def advised(*words):
    """The options that are named, and the outcome with them."""
    first = command("rx", *words, "--json")
    assert first.status == 0
    advice = re.search("Try (.*): that finds", first.err)
    assert advice, first.err
    return advice[1], command("rx", *words, "--json", *advice[1].split())


@cache
def television():
    return TELEVISION.send(SENT, SYMBOLS)


def packets_in(path):
    """Relative to those of two frames."""
    count = arrived(SENT, np.fromfile(path, np.uint8)).sum()
    return count / (2 * 68 * TELEVISION.packets_per_symbol)


@pytest.mark.parametrize(
    ("spoil", "given", "advice"),
    [
        (np.conj, "", "--swap-iq"),
        (lambda x: at(x, 10 / (48 / 7)), "--sample-rate 10M", "--bandwidth 6M"),
        (lambda x: at(x, 8 / (40 / 7)).conj(), "--sample-rate 8M", "--swap-iq --bandwidth 5M"),
        (lambda x: x, "--sample-rate 6.86M", "--sample-rate 6.85714M"),
        (lambda x: x, "--sample-rate 9.1M", "--sample-rate 9.14286M"),
        (lambda x: x, "--sample-rate 9.141M", "--sample-rate 9.14286M"),  # it decodes, barely
        (lambda x: at(x, 10 / (64 / 7)), "", "--sample-rate 10M --bandwidth 8M"),
        (lambda x: at(x, 2, -0.04), "--sample-rate 2M --bandwidth 875k", "--offset -"),
        (
            lambda x: at(x, 1e6 / 333e3 * 7 / 8, 0.2),
            "--sample-rate 1M",
            "--bandwidth 333k --offset",
        ),
    ],
)
def test_television(spoil, given, advice):
    words = [saved(spoil(television())), "--profile", "dvb-t", "--output", "a.ts", *given.split()]
    assert advised(*words)[0].startswith(advice)
    assert packets_in("a.ts") > 1


@pytest.mark.parametrize("given", ["--sample-rate 5.714286M", "--sample-rate 5.714M"])
def test_a_channel_of_5_mhz_needs_no_advice(given):
    words = [saved(television()), "--profile", "dvb-t", "--output", "a.ts", *given.split()]
    assert "Try" not in command("rx", *words).err
    assert packets_in("a.ts") > 1


def test_a_rate_that_only_looks_rounded_is_believed():
    words = [saved(at(television(), 9.14 / (64 / 7))), "--profile", "dvb-t", "--output", "a.ts"]
    assert "Try" not in command("rx", *words, "--sample-rate", "9.14M").err
    assert packets_in("a.ts") > 1


def p1_symbol(rng):
    """Of DVB-T2, with random cells: a part A between shifted copies of its two ends."""
    main = np.fft.ifft(gaussian(rng, 1024) * (abs(np.fft.fftfreq(1024)) < 0.37), norm="ortho")
    shifted = main * np.exp(2j * np.pi * np.arange(1024) / 1024)
    return np.r_[shifted[:542], main, shifted[542:]]


@pytest.mark.parametrize(
    ("change", "given"),
    [(np.asarray, ""), (np.conj, ""), (lambda x: at(x, 1.25, 0.003), "--sample-rate 10M")],
)
def test_dvbt2_is_named(rng, change, given):
    samples = np.r_[gaussian(rng, 300_000), p1_symbol(rng), gaussian(rng, 100_000)]
    samples = samples + 0.5 * np.roll(samples, 30)
    outcome = command("rx", saved(change(samples), 10), "--profile", "dvb-t", *given.split())
    assert "is DVB-T2" in outcome.err


def barker(rng, symbols):
    return np.kron(1j ** rng.integers(4, size=symbols), [1, -1, 1, 1, -1, 1, 1, 1, -1, -1, -1])


@pytest.mark.parametrize(("rate", "snr_db"), [(20, 20), (25, 0), (11, 10), (40, 10)])
def test_802_11b_is_named(rng, rate, snr_db):
    """A short preamble, and then chips that are no Barker code, as at 11 Mb/s."""
    chips = np.r_[np.zeros(3000), barker(rng, 72), 1j ** rng.integers(4, size=9000)]
    samples = at(chips + 0.5j * np.roll(chips, 2), rate / 11, 0.002)
    outcome = command(
        "rx", saved(samples, snr_db), "--profile", "wifi", "--sample-rate", rate * 1e6
    )
    assert "802.11b" in outcome.err


@pytest.mark.parametrize(
    ("profile", "make"),
    [
        ("wifi", lambda rng: gaussian(rng, 300_000)),
        ("wifi", lambda rng: packets(count=30).samples.conj()),
        ("wifi", lambda rng: np.exp(0.3j * np.arange(50_000))),
        ("wifi", lambda rng: (np.arange(50_000) % 20 == 0) + 0j),
        ("dvb-t", lambda rng: television().conj()),
        ("dvb-t", lambda rng: gaussian(rng, 300_000) + 3 * np.exp(0.3j * np.arange(300_000))),
    ],
    ids=["noise", "OFDM", "a tone", "pulses", "DVB-T", "a tone in noise"],
)
def test_other_signals_are_not_taken_for_those(rng, profile, make):
    outcome = command("rx", saved(make(rng)), "--profile", profile)
    assert outcome.err.startswith("0 good frames")
    assert not re.search("802.11b|T2", outcome.err)


def hiss(times):
    return np.random.default_rng(1).uniform(-1, 1, len(times))


def speech_modem(rng, rate):
    """Real audio in the format of FreeDV 700D, with random bits."""
    fmt = chanest.load_frame_format("freedv-700d")
    cells = np.tile(fmt.pilots, (SPEECH_FRAMES, 1, 1))
    cells[:, fmt.data] = rng.choice(fmt.points, cells[:, fmt.data].shape)
    windows = np.fft.ifft(np.fft.ifftshift(cells, -1), norm="ortho").reshape(-1, fmt.fft_len)
    sent = np.pad(np.hstack([windows[:, -fmt.cp_len :], windows]).ravel(), 1000)
    return resample_poly(0.2 * sent + 0.02 * gaussian(rng, len(sent)), rate, 8000)


@pytest.mark.parametrize(
    ("rate", "sound", "given", "advice"),
    [
        (48000, lambda x, t: x.real, "--llrs soft", "--bandwidth 8k"),
        (44100, lambda x, t: x.real, "", "--bandwidth 8k --llrs"),
        (8000, lambda x, t: x.real, "", "--llrs"),
        (
            8000,
            lambda x, t: (x.conj() * np.exp(6000j * np.pi * t)).real,
            "--llrs soft",
            "--swap-iq",
        ),
        (48000, lambda x, t: np.c_[hiss(t), x.real], "--llrs soft", "--channel 2"),
    ],
    ids=["48 kHz", "44.1 kHz", "no packets", "lower sideband", "on the right"],
)
def test_a_speech_modem_from_a_sound_card(rng, rate, sound, given, advice):
    analytic = speech_modem(rng, rate)
    soundfile.write("a.wav", 0.9 * sound(analytic, np.arange(len(analytic)) / rate), rate)
    options, outcome = advised("a.wav", "--frame-format", "freedv-700d", *given.split())
    assert options.startswith(advice)
    assert sum(frame["snr_db"] > 15 for frame in outcome.frames) >= SPEECH_FRAMES - 2


def test_a_file_named_raw_is_tried_as_wav():
    soundfile.write(
        "a.raw",
        packets().samples.view("f4").reshape(-1, 2),
        20_000_000,
        format="WAV",
        subtype="PCM_24",
    )
    options, outcome = advised("a.raw", "--format", "cf32", "--profile", "wifi")
    assert (options, len(outcome.payloads)) == ("--format wav", 6)


def test_a_plot_of_somebody_else_s_signal_is_no_failure(rng):
    soundfile.write("a.wav", speech_modem(rng, 8000).real, 8000)
    outcome = command("rx", "a.wav", "--frame-format", "freedv-700d", "--plot", "a.png", "--json")
    assert len(outcome.frames) >= SPEECH_FRAMES
    assert re.fullmatch(rf"{len(outcome.frames)} frames in [\d,]+ samples\n", outcome.err)
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_plot_of_our_own_stream_still_lists_its_packets():
    command("tx", "a.cf32", "--frame-format", "ros", "--packets", 12)
    outcome = command("rx", "a.cf32", "--frame-format", "ros", "--plot", "a.png", "--json")
    assert [frame["packet_num"] for frame in outcome.frames] == list(range(12))


@pytest.mark.parametrize(
    ("sent", "advice"),
    [
        ("--frame-format wifi --swap-iq", "--swap-iq"),
        ("--frame-format wifi --sample-rate 3M --bandwidth 1M --offset 700k", "--bandwidth 1M"),
        ("--frame-format gr-ofdm", "--frame-format gr-ofdm"),
    ],
)
def test_a_stream(sent, advice):
    command("tx", "a.sigmf", *sent.split(), "--packets", 12)
    options, outcome = advised("a.sigmf", "--frame-format", "wifi")
    assert options.startswith(advice)
    assert len(outcome.payloads) == 12


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_two_receivers_in_stereo(name):
    sent = [packets("gr-ofdm", count, bits=2, gap=100) for count in (6, 7)]
    length = len(sent[1].samples)
    sides = [at(np.pad(s.samples, (0, length - len(s.samples))), 6, 1 / 8).real for s in sent]
    soundfile.write(name, np.column_stack(sides), 48000)
    words = [name, "--profile", "gr-ofdm", "--bits", 2, "--bandwidth", "8k", "--offset", "6k"]
    for channel, own in enumerate(sent, 1):
        assert command("rx", *words, "--json", "--channel", channel).payloads == own.payloads
    options, outcome = advised(*words)
    assert (options, outcome.payloads) == ("--channel 2", sent[1].payloads)
