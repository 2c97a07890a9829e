# SPDX-License-Identifier: GPL-3.0-or-later
"""FLAC, with its channels taken as in a WAV file. libsndfile does the reading."""

from contextlib import ExitStack
from typing import IO, Any

from .channels import Channels
from .source import CHUNK, Chunks, Source
from .wav import _nameless

_BLOCK = CHUNK // 16  # all of one is lost where the file is damaged
_UNKNOWN_LENGTH = 1 << 36  # the header has 36 bits for it


def _chunks(sound: Any, channels: Channels) -> Chunks:
    import soundfile

    try:
        while len(values := sound.read(_BLOCK, "float32")):
            yield channels.samples(values)
    except soundfile.LibsndfileError as error:
        raise ValueError(f"is damaged or cut off ({error.error_string})") from None


def read(file: IO[bytes], stack: ExitStack, antennas: int, channel: int | None) -> Source:
    import soundfile

    class Forward(soundfile.SoundFile):
        def seekable(self) -> bool:  # seeking after each read fails if the length is unknown
            return False

    if not file.seekable():
        raise ValueError("FLAC must be a file; through a pipe send WAV, as from flac -dc")
    try:
        sound = stack.enter_context(Forward(_nameless(file), "r"))
    except soundfile.LibsndfileError as error:
        raise ValueError(f"is no readable FLAC file ({error.error_string})") from None
    channels = Channels(sound.channels, False, antennas, channel)
    length = sound.frames if sound.frames < _UNKNOWN_LENGTH else None
    return channels.source(_chunks(sound, channels), float(sound.samplerate), length=length)
