# SPDX-License-Identifier: GPL-3.0-or-later
"""dvbt_receiver on the signals of gr-dtv's transmitter."""

import json
import subprocess
from dataclasses import asdict
from functools import cache

import numpy as np
import pytest
from gnuradio import chanest, dtv
from gnuradio.chanest.flowgraphs import offline
from gnuradio.chanest.links._dvbt import SAMPLE_RATE, Settings, arrived, random_packets

from support.air import in_order
from support.graph import run_tagged

USUAL = Settings()
INTERLEAVER_PACKETS = 12


@cache
def transmission(settings, symbols):
    packets = random_packets(
        np.random.default_rng(settings.symbol_len), int(symbols * settings.packets_per_symbol) + 1
    )
    return packets, settings.send(packets, symbols)


def through(channel, samples):
    return offline.run(channel, [samples]).outputs[0]


def still(settings, samples, snr_db=30, delays=(0,), powers=(1,), **options):
    fixed = [np.inf] * len(delays)
    return through(settings.channel(delays, powers, 0, snr_db, k_factors=fixed, **options), samples)


def noise(count):
    return (np.random.default_rng(count).normal(size=(count, 2)) @ [0.7, 0.7j]).astype("c8")


def receive(*antennas, sent_twice=False, **options):
    """The packets and the `stats`, which must agree about them."""
    result = offline.run(chanest.dvbt_receiver(**options), antennas, [np.uint8], stats=True)
    packets = result.outputs[0].reshape(-1, 188)
    assert (packets[:, 0] == 0x47).all()
    whole = packets[~flagged(packets)]
    assert sent_twice or len(np.unique(whole, axis=0)) == len(whole)
    assert sum(frame["packets"] for frame in result.stats) == len(packets)
    for frame in result.stats:
        own = packets[frame["offset"] // 188 :][: frame["packets"]]
        assert frame["packet_errors"] == flagged(own).sum()
    return packets, result.stats


def flagged(packets):
    return packets[:, 1] >= 0x80


def within(settings, packets, first_symbol, end_symbol):
    """The packets whose bytes all lie in these symbols."""
    first, end = (symbol * settings.packets_per_symbol for symbol in (first_symbol, end_symbol))
    return packets[int(np.ceil(first)) : int(end) - INTERLEAVER_PACKETS]


@pytest.mark.parametrize(
    "settings",
    [
        Settings("2k", "1/4", "qpsk", "7/8"),
        Settings("2k", "1/8", "16qam", "1/2"),
        Settings("2k", "1/16", "64qam", "5/6"),
        Settings("2k", "1/32", "64qam", "2/3"),
        Settings("8k", "1/32", "16qam", "3/4"),
    ],
    ids=str,
)
def test_it_finds_the_settings_and_decodes_from_the_first_whole_symbol(settings):
    sent, samples = transmission(settings, 140)
    start = int(61.4 * settings.symbol_len)
    packets, stats = receive(still(settings, samples[start:], cfo=-7.3, clock_ppm=20))
    assert arrived(within(settings, sent, 62, 139), packets).all()
    good = packets[~flagged(packets)]
    first = np.argmax(arrived(sent, good))
    np.testing.assert_array_equal(good, sent[first : first + len(good)])
    assert not flagged(packets[len(packets) - len(good) :]).any()

    assert [frame["frame"] for frame in stats] == [0, 1, 2]
    whole = stats[1]
    told = {key: value for key, value in asdict(settings).items() if key != "cell_id"}
    assert whole.items() >= (told | {"status": "ok", "tps_ok": True, "hierarchy": 0}).items()
    assert whole["sample"] == pytest.approx(68 * settings.symbol_len - start, abs=settings.cp_len)
    assert whole["cfo"] == pytest.approx(-7.3, abs=0.01)
    # The data cells get 1 / 1.08 of the mean power of the carriers, which fill 0.83 of the band.
    assert stats[-1]["mer_db"] == pytest.approx(30.5, abs=1)
    assert whole["snr_db"] == pytest.approx(30.5, abs=1.5)
    assert whole["doppler"] < 0.01


@pytest.mark.parametrize("share", [0.5, 0.95])
@pytest.mark.parametrize("powers", [(0.5, 0.5), (0.1, 0.9)])
def test_an_echo_may_lie_anywhere_in_the_guard_interval(share, powers):
    settings = Settings(guard="1/4")
    sent, samples = transmission(settings, 110)
    delays = (0, share * settings.cp_len)
    packets, _ = receive(still(settings, samples, 22, delays, powers, shifts=[0, 0.01]))
    assert arrived(within(settings, sent, 1, 109), packets).all()


def test_it_holds_in_a_car():
    sent, samples = transmission(USUAL, 420)
    received = through(USUAL.urban_channel(700, 25), samples[100 * USUAL.symbol_len :])
    packets, stats = receive(received)
    assert arrived(within(USUAL, sent, 101, 419), packets).mean() > 0.97
    assert stats[-2]["doppler"] == pytest.approx(700 / SAMPLE_RATE * 2048, rel=0.25)


@pytest.mark.parametrize("fault", [0, np.nan, np.inf, "noise"])
def test_packets_that_cannot_be_mended_are_flagged_and_keep_their_place(fault):
    sent, samples = transmission(USUAL, 140)
    received = still(USUAL, samples)
    hit = received[90 * USUAL.symbol_len : 93 * USUAL.symbol_len]
    hit[:] = noise(len(hit)) if fault == "noise" else fault
    packets, stats = receive(received)
    bad = flagged(packets)
    np.testing.assert_array_equal(packets[~bad], sent[: len(packets)][~bad])
    assert 3 * USUAL.packets_per_symbol < bad.sum() < 5 * USUAL.packets_per_symbol + 12
    assert [frame["status"] for frame in stats] == ["ok", "packet_errors", "ok"]


@pytest.mark.parametrize("tagged", [False, True])
def test_it_recovers_from_missing_samples(tagged):
    sent, samples = transmission(USUAL, 200)
    cut, resumed = 80 * USUAL.symbol_len, int(108.7 * USUAL.symbol_len)
    received = np.delete(still(USUAL, samples), slice(cut, resumed))
    tags = [(cut, "rx_time")] * tagged
    (stream,), _ = run_tagged(chanest.dvbt_receiver(), [received], [np.uint8], tags)
    assert arrived(within(USUAL, sent, 0, 80), stream).all()
    assert arrived(within(USUAL, sent, 112 if tagged else 118, 199), stream).all()
    packets = stream.reshape(-1, 188)
    assert in_order(map(bytes, packets[~flagged(packets)]), map(bytes, sent))


@pytest.mark.parametrize("pause", [0, 700_000])
def test_it_follows_a_change_to_another_mode(pause):
    other = Settings("2k", "1/32", "64qam", "2/3")
    (first, early), (second, late) = transmission(USUAL, 140), transmission(other, 140)
    lead = noise(150_000)
    packets, stats = receive(still(USUAL, np.concatenate([lead, early, noise(pause), late])))
    assert arrived(within(USUAL, first, 2, 139), packets).all()
    assert arrived(within(other, second, 2 if pause else 30, 139), packets).all()
    assert (stats[0]["guard"], stats[-1]["guard"]) == ("1/8", "1/32")


def test_it_follows_a_change_of_coding():
    other = Settings(constellation="qpsk", code_rate="3/4", cell_id=0x1234)
    (first, early), (second, late) = transmission(USUAL, 272), transmission(other, 210)
    packets, stats = receive(still(USUAL, np.concatenate([early, late])), sent_twice=True)
    assert arrived(within(USUAL, first, 0, 272), packets).all()
    assert arrived(within(other, second, 136, 209), packets).all()
    assert stats[-1].items() >= asdict(other).items()


def test_a_hierarchical_signal_is_reported_and_not_decoded(capfd):
    samples = USUAL.send(transmission(USUAL, 140)[0], 140, signalled_hierarchy=dtv.ALPHA2)
    packets, stats = receive(still(USUAL, samples))
    assert len(packets) == 0
    assert {(frame["status"], frame["hierarchy"]) for frame in stats} == {("hierarchical", 2)}
    assert "".join(capfd.readouterr()).count("hierarchical") == 1


@pytest.mark.parametrize(
    "samples",
    [noise(1), noise(400_000), np.zeros(400_000, "c8"), np.exp(0.1j * np.arange(400_000))],
    ids=["one sample", "noise", "zeros", "tone"],
)
def test_without_a_signal_it_gives_nothing(samples):
    packets, stats = receive(samples)
    assert (len(packets), stats) == (0, [])


def test_a_signal_too_short_for_its_tps_says_so():
    packets, stats = receive(still(USUAL, transmission(USUAL, 140)[1][: 60 * USUAL.symbol_len]))
    assert len(packets) == 0
    assert [(frame["status"], frame["mode"]) for frame in stats] == [("no_tps", "2k")]


def test_output_depends_neither_on_the_cut_nor_on_the_scale():
    received = through(USUAL.urban_channel(200, 13), transmission(USUAL, 140)[1])
    packets, _ = receive(received)
    assert 0 < flagged(packets).mean() < 1
    (cut,), _ = run_tagged(chanest.dvbt_receiver(), [received], [np.uint8], max_items=188)
    np.testing.assert_array_equal(cut, packets.ravel())
    for scale in (2.0**-16, 2.0**14):
        assert flagged(receive(received * scale)[0]).sum() == pytest.approx(
            flagged(packets).sum(), abs=5
        )


def test_a_second_antenna_saves_packets_and_a_dead_one_costs_none():
    sent, samples = transmission(USUAL, 140)
    first, second = (through(USUAL.urban_channel(200, 12, seed=seed), samples) for seed in (1, 2))

    def delivery(*antennas):
        packets, _ = receive(*antennas, antennas=len(antennas))
        return arrived(within(USUAL, sent, 1, 139), packets).mean()

    alone = delivery(first)
    assert 0.1 < alone < 0.9
    assert 1 - delivery(first, second) < (1 - alone) / 3
    assert delivery(np.zeros_like(first), first) > alone - 0.1


def test_decoder_feedback_saves_packets_in_fast_fading(monkeypatch):
    dense = Settings("2k", "1/32", "64qam", "2/3")
    sent, samples = transmission(dense, 272)
    received = through(dense.urban_channel(900, 32), samples)

    def loss():
        return 1 - arrived(within(dense, sent, 1, 271), receive(received)[0]).mean()

    with_feedback = loss()
    monkeypatch.setenv("CHANEST_ABLATE", "decoded")
    assert with_feedback < loss() / 2


def test_an_effort_limit_is_reported_only_where_packets_need_more():
    samples = transmission(USUAL, 272)[1]
    easy, hard = (through(USUAL.urban_channel(hertz, 25), samples) for hertz in (100, 1400))
    assert all(frame["full_effort"] for frame in receive(easy, max_effort=1)[1])
    assert not all(frame["full_effort"] for frame in receive(hard, max_effort=1)[1])


@pytest.mark.parametrize(
    ("name", "value"),
    [("antennas", 0), ("antennas", 5), ("max_effort", -1), ("max_effort", np.nan)],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}, but must be"):
        chanest.dvbt_receiver(**{name: value})


def test_ffprobe_reads_a_video_that_went_through(tmp_path):
    def frame_hashes(path):
        command = ["ffmpeg", "-v", "error", "-xerror", "-i", path, "-f", "framemd5", "-"]
        return subprocess.check_output(command, timeout=60)

    source = ["-f", "lavfi", "-i", "testsrc=size=176x144:rate=25:duration=0.8"]
    encode = ["ffmpeg", "-v", "error", *source, "-c:v", "mpeg2video", tmp_path / "sent.ts"]
    subprocess.run(encode, check=True, timeout=60)
    video = np.fromfile(tmp_path / "sent.ts", np.uint8).reshape(-1, 188)
    nulls = np.tile(np.array([0x47, 0x1F, 0xFF, 0x10] + 184 * [0xFF], np.uint8), (150, 1))
    multiplex = np.concatenate([nulls[:20], video, nulls])
    samples = USUAL.send(multiplex, int(len(multiplex) / USUAL.packets_per_symbol))
    packets, _ = receive(through(USUAL.urban_channel(300, 28), samples), sent_twice=True)
    packets.tofile(tmp_path / "received.ts")

    probe = ["ffprobe", "-v", "error", "-count_frames", "-show_streams", "-of", "json"]
    found = subprocess.check_output([*probe, tmp_path / "received.ts"], timeout=60)
    (stream,) = json.loads(found)["streams"]
    assert (
        stream.items() >= {"codec_name": "mpeg2video", "width": 176, "nb_read_frames": "20"}.items()
    )
    assert frame_hashes(tmp_path / "received.ts") == frame_hashes(tmp_path / "sent.ts")
