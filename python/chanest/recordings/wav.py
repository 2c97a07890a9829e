# SPDX-License-Identifier: GPL-3.0-or-later
"""WAV and RF64: mono is real, and stereo has I on the left. libsndfile does the reading."""

import io
import warnings
from typing import IO, Any

import numpy as np

from .channels import Channels
from .source import Layout, Source, read_head, read_samples

_WIDTHS = {"PCM_U8": 1, "PCM_16": 2, "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8}
_LONGEST_PIPED_HEADER = 1 << 18


def _is_chunk(file: IO[bytes], position: int, size: int) -> bool:
    """Whether a RIFF chunk starts here, rather than more samples."""
    file.seek(position)
    head = file.read(8)
    has_name = head[:3].isalnum() and head[:4].isascii()
    return has_name and position + 8 + int.from_bytes(head[4:], "little") <= size + 1


def _nameless(file: IO[bytes]) -> IO[bytes]:
    """soundfile takes any file whose name ends in .raw for one without a header."""
    return io.FileIO(file.fileno(), closefd=False)


def read(
    file: IO[bytes], size: int | None, antennas: int = 1, channel: int | None = None
) -> Source:
    import soundfile

    header = _nameless(file) if size else io.BytesIO(read_head(file, _LONGEST_PIPED_HEADER))
    try:
        with soundfile.SoundFile(header, "r") as sound:
            start = header.tell()
            kind, subtype, endian = sound.format, sound.subtype, sound.endian
            width, sample_rate, count = sound.channels, sound.samplerate, sound.frames
    except soundfile.LibsndfileError as error:
        raise ValueError(f"is no readable WAV file ({error.error_string})") from None
    channels = Channels(width, False, antennas, channel)
    if kind not in ("WAV", "WAVEX", "RF64") or subtype not in _WIDTHS:
        raise ValueError(f"is {kind} with {subtype}, but must be WAV with PCM or float samples")

    def decode(data: Any) -> np.ndarray:
        order = "BIG" if endian == "BIG" else "LITTLE"
        raw = {"format": "RAW", "subtype": subtype, "endian": order, "samplerate": sample_rate}
        values, _ = soundfile.read(io.BytesIO(data), dtype="float32", channels=width, **raw)
        return channels.samples(values)

    layout = Layout(width * _WIDTHS[subtype], decode)
    if not size:  # whoever writes to a pipe cannot go back to fill in the length
        header.seek(start)
        chunks = read_samples(file, layout, head=header.read())
        return channels.source(chunks, float(sample_rate))

    # A recorder that is killed, or that passes 4 GiB, leaves a length that is too short.
    end = start + count * layout.size
    if not _is_chunk(file, end + end % 2, size) and size != end + end % 2:  # chunks are padded
        if size - end >= layout.size:
            message = f"the WAV header announces {count} samples, but more follow; reading them all"
            warnings.warn(message, stacklevel=1)
        end = size
    file.seek(start)
    chunks = read_samples(file, layout, end - start)
    return channels.source(chunks, float(sample_rate), length=(end - start) // layout.size)
