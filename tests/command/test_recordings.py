# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers against files made by NumPy, the standard library, libsndfile and `sigmf`."""

import io
import json
import os
import struct
import tarfile
import threading
import tracemalloc
import warnings
import wave
import zipfile
from contextlib import suppress

import numpy as np
import pytest
import sigmf
import soundfile
from gnuradio.chanest.recordings import GAP, create_recording, open_recording
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import savemat

from support.command import stored
from support.properties import examples

SAMPLES = np.random.default_rng(0).uniform(-0.9, 0.9, 2000).view(complex).astype(np.complex64)
PAIRS = SAMPLES.view(np.float32).reshape(-1, 2)
DATATYPES = {"ci8": "i1", "cu8": "u1"} | {
    f"c{kind}{bits}_{name}": f"{order}{kind}{bits // 8}"
    for kind, bits in [("f", 32), ("f", 64), ("i", 16), ("i", 32), ("u", 16), ("u", 32)]
    for name, order in [("le", "<"), ("be", ">")]
}


def read(path, format=None):
    with open_recording(path, format) as source:
        return np.concatenate([chunk for chunk in source.chunks if chunk is not GAP])


def check(path, dtype="f4", format=None, expected=SAMPLES, warning=""):
    dtype = np.dtype(dtype)
    step = 1e-6 + (0 if dtype.kind == "f" else 2.0 ** (1 - 8 * dtype.itemsize))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        samples = read(path, format)
    assert [warning in str(item.message) for item in caught] == [True] * bool(warning)
    assert samples.dtype == np.complex64
    np.testing.assert_allclose(samples, expected, atol=1.5 * step)


def write_sigmf(stem, data=None, captures=(), encoding="utf-8", **fields):
    info = {f"core:{k}": v for k, v in ({"datatype": "cf32_le"} | fields).items()}
    entries = [{f"core:{key}": value for key, value in entry.items()} for entry in captures]
    meta = stem.with_name(f"{stem.name}.sigmf-meta")
    text = json.dumps({"global": info, "captures": entries}, ensure_ascii=False)
    meta.write_text(text, encoding)
    meta.with_suffix(".sigmf-data").write_bytes(SAMPLES.tobytes() if data is None else data)
    return meta


def wav_bytes(subtype="PCM_16", **options):
    file = io.BytesIO()
    soundfile.write(file, PAIRS, 2_000_000, subtype, **{"format": "WAV"} | options)
    return file.getvalue()


def npy_bytes(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "dtype"),
    [
        ("a.cf32", "f4"),
        ("Café 1.5 m.CS16", "i2"),
        ("a.Cs8", "i1"),
        ("a.cu8", "u1"),
        ("a.cfile", "f4"),
        ("a.cs32", "i4"),
        ("a.complex", "f4"),
        ("a.complex16s", "i1"),
        ("a.complex16u", "u1"),
        ("a.complex32s", "i2"),
        ("a.complex32u", "u2"),
    ],
)
def test_raw_files_go_by_their_extension(name, dtype, tmp_path):
    (tmp_path / name).write_bytes(stored(SAMPLES, dtype))
    check(tmp_path / name, dtype)


def test_gqrx_names_give_the_rate_and_the_frequency(tmp_path):
    path = tmp_path / "gqrx_20240102_030405_2412000000_10000000_fc.RAW"
    SAMPLES.tofile(path)
    check(path)
    with open_recording(path) as source:
        assert (source.frequency, source.sample_rate, source.length) == (2412e6, 10e6, 1000)


@pytest.mark.parametrize("name", ["a.raw", "a.iq", "a.bin", "a"])
def test_an_unknown_extension_asks_for_the_format(name, tmp_path):
    SAMPLES.tofile(tmp_path / name)
    with pytest.raises(ValueError, match="give --format"):
        read(tmp_path / name)
    check(tmp_path / name, format="CF32")


@pytest.mark.parametrize(("datatype", "dtype"), DATATYPES.items())
def test_every_sigmf_datatype(datatype, dtype, tmp_path):
    check(write_sigmf(tmp_path / "a", stored(SAMPLES, dtype), datatype=datatype), dtype)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_sigmf_metadata_in_any_encoding(encoding, tmp_path):
    check(write_sigmf(tmp_path / "a", encoding=encoding, version="0.0.1", author="Zoë"))


def test_sigmf_by_any_name(tmp_path):
    meta = write_sigmf(tmp_path / "v1.2", captures=[{"frequency": 5.9e9}], sample_rate=1e7)
    meta.rename(tmp_path / "v1.2.SIGMF-META")
    for name in ("v1.2.SIGMF-META", "v1.2.sigmf-data", "v1.2"):
        check(tmp_path / name)
        with open_recording(tmp_path / name) as source:
            assert (source.frequency, source.sample_rate, source.length) == (5.9e9, 1e7, 1000)


def test_sigmf_archives(tmp_path):
    pair = [meta := write_sigmf(tmp_path / "a", version="1.0.0"), meta.with_suffix(".sigmf-data")]
    recording = sigmf.SigMFFile(data_file=pair[1], global_info={"core:datatype": "cf32_le"})
    recording.add_capture(0)
    recording.archive(tmp_path / "reference.sigmf")
    with tarfile.open(tmp_path / "b.sigmf.gz", "w:gz") as archive:
        archive.add(__file__, "./a/._a.sigmf-meta")
        for path in pair:
            archive.add(path, f"./a/{path.name}")
    with zipfile.ZipFile(tmp_path / "c.sigmf.zip", "w", zipfile.ZIP_DEFLATED) as bundle:
        for path in pair:
            bundle.write(path, path.name)
    for name in ("reference.sigmf", "b.sigmf.gz", "c.sigmf.zip"):
        check(tmp_path / name)


def test_sigmf_naming_a_file_of_another_kind_with_two_channels(tmp_path):
    meta = write_sigmf(tmp_path / "a", b"", dataset="capture.bin", num_channels=2)
    np.column_stack([SAMPLES, -SAMPLES]).tofile(tmp_path / "capture.bin")
    check(meta, warning="2 channels")


def test_a_jump_in_the_global_index_is_a_gap(tmp_path):
    indices = [(0, 50), (100, 150), (300, 999)]
    captures = [{"sample_start": start, "global_index": index} for start, index in indices]
    with open_recording(write_sigmf(tmp_path / "a", captures=captures)) as source:
        assert [None if c is GAP else len(c) for c in source.chunks] == [100, 200, None, 700]


def test_sigmf_with_i_and_q_as_two_real_channels(tmp_path):
    check(
        write_sigmf(tmp_path / "a", stored(SAMPLES, "i2"), datatype="ri16_le", num_channels=2), "i2"
    )


def test_sigmf_captures_give_times_frequencies_and_gaps(tmp_path):
    captures = [
        {"sample_start": 0, "frequency": 1e9, "datetime": "2025-01-01T00:00:00.250000000Z"},
        {"sample_start": 100, "datetime": "2025-01-01T01:00:00.351+01:00"},  # a clock's jitter
        {"sample_start": 300, "frequency": 2e9},
        {"sample_start": 600, "datetime": "2025-01-01 00:01:00.0"},
    ]
    with open_recording(write_sigmf(tmp_path / "a", None, captures, sample_rate=1000)) as source:
        lengths = [None if chunk is GAP else len(chunk) for chunk in source.chunks]
    assert lengths == [100, 200, None, 300, None, 400]
    assert [capture.frequency for capture in source.captures] == [1e9, 1e9, 2e9, 2e9]
    times = [capture.time - 1735689600 for capture in source.captures]
    assert times == pytest.approx([0.25, 0.351, 0.551, 60], abs=1e-6)
    check(write_sigmf(tmp_path / "b", None, [{"datetime": "1/2/2025"}]), warning="core:datetime")


def test_each_channel_is_an_antenna(tmp_path):
    both = np.stack([SAMPLES, 1j * SAMPLES[::-1]])
    write_sigmf(tmp_path / "complex", both.T.tobytes(), num_channels=2)
    write_sigmf(tmp_path / "real", both.T.tobytes(), datatype="rf32_le", num_channels=4)
    np.save(tmp_path / "rows.npy", both)
    np.save(tmp_path / "columns.npy", both.T.copy())
    savemat(tmp_path / "a.mat", {"x": both.T})
    both.T.tofile(tmp_path / "a.cf32")
    for path in tmp_path.iterdir():
        with open_recording(path, antennas=2) as source:
            np.testing.assert_array_equal(np.hstack(list(source.chunks)), both)
    with pytest.raises(ValueError, match="too few channels, 2, for --antennas 3"):
        open_recording(tmp_path / "rows.npy", antennas=3).__enter__()


@examples
@given(
    datatype=st.sampled_from(sorted(DATATYPES)),
    headers=st.dictionaries(st.integers(0, 999), st.integers(0, 40), max_size=5),
    trailing=st.integers(0, 20),
    offset=st.sampled_from([0, 5000]),
)
def test_sigmf_skips_headers_and_trailers(datatype, headers, trailing, offset, tmp_path):
    dtype, headers = DATATYPES[datatype], dict(sorted(({0: 0} | headers).items()))
    pieces = np.split(SAMPLES, list(headers))[1:]
    data = b"".join(
        b"H" * n + stored(p, dtype) for n, p in zip(headers.values(), pieces, strict=True)
    )
    captures = [{"sample_start": offset + s, "header_bytes": n} for s, n in headers.items()]
    fields = {"datatype": datatype, "trailing_bytes": trailing, "offset": offset}
    check(write_sigmf(tmp_path / "a", data + b"T" * trailing, captures, **fields), dtype)


@pytest.mark.parametrize("kind", ["WAV", "WAVEX", "RF64"])
@pytest.mark.parametrize(
    ("subtype", "dtype"), [("PCM_U8", "u1"), ("PCM_16", "i2"), ("PCM_24", "i2"), ("FLOAT", "f4")]
)
def test_wav(kind, subtype, dtype, tmp_path):
    (tmp_path / "é.WAV").write_bytes(wav_bytes(subtype, format=kind))
    check(tmp_path / "é.WAV", dtype)
    with open_recording(tmp_path / "é.WAV") as source:
        assert (source.sample_rate, source.length) == (2e6, 1000)


def test_big_endian_wav(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav_bytes(endian="BIG"))
    check(tmp_path / "a.wav", "i2")


def test_wav_with_chunks_around_the_samples(tmp_path):
    plain = wav_bytes()
    before, after = b"auxi\x05\0\0\0hello\0", b"LIST\x10\0\0\0INFOISFT\x04\0\0\0SDR\0"
    body = plain[8:36] + before + plain[36:] + after
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    check(tmp_path / "a.wav", "i2")


@pytest.mark.parametrize("riff", [None, 0, 36, 0xFFFFFFFF])
@pytest.mark.parametrize("length", [0, 1000, 1001, 9000, 0x7FFFFFFF, 0xFFFFFFFF])
@pytest.mark.parametrize("kind", ["WAV", "RF64"])
def test_wav_with_wrong_lengths(kind, length, riff, tmp_path):
    data = bytearray(wav_bytes(format=kind))
    riff_at, length_at = (20, 28) if kind == "RF64" else (4, 40)
    struct.pack_into("<I", data, length_at, length)
    if riff is not None:
        struct.pack_into("<I", data, riff_at, riff)
    (tmp_path / "a.wav").write_bytes(data)
    check(tmp_path / "a.wav", "i2", warning="more follow" * (length < 4000))


@pytest.mark.parametrize(
    "array",
    [
        SAMPLES,
        SAMPLES.astype(">c16"),
        SAMPLES[:, None],
        PAIRS,
        np.asfortranarray(PAIRS),
        PAIRS.T.copy(),
        (PAIRS * 32768).astype(np.int16),
        (PAIRS * 32768).astype(np.int64),
        (PAIRS.T * 2**31).astype(">i8", order="C"),
        (PAIRS * 32768 + 32768).astype(np.uint64),
    ],
)
def test_npy(array, tmp_path):
    np.save(tmp_path / "a.npy", array)
    check(tmp_path / "a.npy", "i2")


@pytest.mark.parametrize(
    ("format", "data"),
    [("cs16", stored(SAMPLES, "i2")), ("wav", wav_bytes()), ("npy", npy_bytes(SAMPLES))],
    ids=["cs16", "wav", "npy"],
)
def test_a_pipe_that_delivers_odd_pieces(format, data, tmp_path):
    def feed():
        with open(tmp_path / "pipe", "wb", buffering=0) as pipe:
            for first in range(0, len(data), 333):
                pipe.write(data[first : first + 333])

    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=feed, daemon=True).start()
    check(tmp_path / "pipe", "i2", format)


@pytest.mark.parametrize(
    ("name", "data"), [("a.cf32", SAMPLES.tobytes()), ("a.wav", wav_bytes())], ids=["raw", "wav"]
)
def test_a_cut_off_sample_is_a_warning(name, data, tmp_path):
    (tmp_path / name).write_bytes(data[:-3])
    check(tmp_path / name, "i2", expected=SAMPLES[:-1], warning="last sample is cut off")


def test_real_valued_files_say_that_they_are(tmp_path):
    soundfile.write(tmp_path / "a.wav", SAMPLES.real, 48000)
    np.save(tmp_path / "a.npy", SAMPLES.real)
    savemat(tmp_path / "a.mat", {"audio": SAMPLES.real})
    write_sigmf(tmp_path / "a", SAMPLES.real.tobytes(), datatype="rf32_le")
    SAMPLES.real.tofile(tmp_path / "a.f32")
    for path in tmp_path.iterdir():
        check(path, "i2", expected=SAMPLES.real)
        with open_recording(path) as source:
            assert source.real


def test_empty_input_names_the_cause(tmp_path):
    soundfile.write(tmp_path / "empty.wav", PAIRS[:0], 48000)
    np.save(tmp_path / "empty.npy", SAMPLES[:0])
    write_sigmf(tmp_path / "empty", b"")
    (tmp_path / "empty.cf32").touch()
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=f"{path.name}: .*is {path.stem}"):
            read(path)


def test_a_lone_sigmf_file_names_the_missing_one(tmp_path):
    write_sigmf(tmp_path / "a").unlink()
    write_sigmf(tmp_path / "b").with_suffix(".sigmf-data").unlink()
    for present, missing in [("a.sigmf-data", "a.sigmf-meta"), ("b.sigmf-meta", "b.sigmf-data")]:
        with pytest.raises(ValueError, match=f"there is no {missing}"):
            read(tmp_path / present)


def reads_or_names_the_file(path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            assert read(path).dtype == np.complex64
        except ValueError as error:
            assert str(error).startswith(f"{path}: ")  # noqa: PT017


@examples
@given(
    name=st.sampled_from(["a.wav", "a.rf64", "a.npy", "a.sigmf"]),
    edits=st.dictionaries(st.integers(0, 127), st.integers(0, 255), max_size=3),
    length=st.none() | st.integers(0, 12000),
)
def test_a_damaged_file_reads_or_gives_a_clear_error(name, edits, length, tmp_path):
    with create_recording(tmp_path / name, sample_rate=1e6) as write:
        write(SAMPLES)
    data = bytearray((tmp_path / name).read_bytes())
    for place, value in edits.items():
        data[place] = value
    (tmp_path / name).write_bytes(data[:length])
    reads_or_names_the_file(tmp_path / name)


def entries(*keys):
    scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4)
    return st.dictionaries(
        st.sampled_from(keys), scalars | st.lists(scalars, max_size=1), max_size=2
    )


@examples
@given(
    entries("datatype", "sample_rate", "offset", "num_channels", "trailing_bytes", "dataset"),
    st.lists(
        entries("sample_start", "header_bytes", "global_index", "frequency", "datetime"), max_size=3
    ),
)
def test_odd_sigmf_metadata_reads_or_gives_a_clear_error(tmp_path, fields, captures):
    reads_or_names_the_file(write_sigmf(tmp_path / "a", captures=captures, **fields))


@pytest.mark.parametrize("name", ["a.cs16", "a.wav", "a.npy", "a.sigmf"])
def test_memory_does_not_grow_with_the_file(name, tmp_path):
    block = np.resize(SAMPLES, 1 << 18)
    with create_recording(tmp_path / name, sample_rate=1e6) as write:
        for _ in range(16):
            write(block)
    tracemalloc.start()
    with open_recording(tmp_path / name) as source:
        count = sum(map(len, source.chunks))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert count == 16 * len(block)
    assert peak < 6 * block.nbytes


@pytest.mark.parametrize("name", ["a.sigmf-meta", "a.sigmf-data", "a.sigmf"])
@pytest.mark.parametrize("format", [None, "cs16"])
def test_the_reference_package_validates_written_sigmf(name, format, tmp_path):
    with create_recording(tmp_path / name, format, 10e6, 5.9e9, "a test") as write:
        write(SAMPLES[:300])
        write(SAMPLES[300:])
    recording = sigmf.fromfile(tmp_path / name)
    recording.validate()
    assert recording.get_global_field("core:sample_rate") == 10e6
    assert recording.get_captures()[0]["core:frequency"] == 5.9e9
    np.testing.assert_allclose(recording.read_samples(), SAMPLES, atol=1e-4)


def test_interrupted_files_are_whole(tmp_path):
    for name in ("a.npy", "a.wav", "a.cu8", "a.sigmf"):
        with suppress(KeyboardInterrupt), create_recording(tmp_path / name, None, 1e6) as write:
            write(SAMPLES)
            raise KeyboardInterrupt
    np.testing.assert_array_equal(np.load(tmp_path / "a.npy"), SAMPLES)
    with wave.open(str(tmp_path / "a.wav")) as sound:
        assert (sound.getnframes(), sound.getnchannels(), sound.getframerate()) == (1000, 2, 1e6)
    assert (tmp_path / "a.cu8").read_bytes() == stored(SAMPLES, "u1")
    check(tmp_path / "a.sigmf")
