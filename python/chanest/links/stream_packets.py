# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets of one size for a continuous stream of bits. docs/streams.md gives their layout."""

import hashlib
import struct
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from gnuradio import fec, gr

from .._arrays import as_bytes
from ..flowgraphs.pipeline import pipe

MAX_PAYLOAD = 96
_LEAD_IN = 64  # symbols of filler before the first packet, for a receiver to settle on
_FIELDS = struct.Struct(f"<HB{MAX_PAYLOAD}s")  # number, length, payload
_PLAIN_BITS = 8 * (_FIELDS.size + 4)
_TAIL_BITS = 6
_CODED_BITS = 2 * (_PLAIN_BITS + _TAIL_BITS)
_MARKER_BITS = 128
PACKET_BITS = _MARKER_BITS + _CODED_BITS
_CODE = (_PLAIN_BITS, 7, 2, [109, 79])  # generators 133 and 171 (octal), bit-reversed


def _hashed(label: str, count: int, dtype: str) -> np.ndarray:
    """Random numbers that, unlike a generator's, are the same in every NumPy release."""
    size = count * np.dtype(dtype).itemsize
    return np.frombuffer(hashlib.shake_128(label.encode()).digest(size), dtype)


# Marker and code are scattered over the packet, so that no fade takes a run of either.
_PLACES = np.argsort(_hashed("places", PACKET_BITS, "<u4"), kind="stable")
_MARKER_PLACES, _CODE_PLACES = np.split(_PLACES, [_MARKER_BITS])
_WHITENING = _hashed("whitening", PACKET_BITS, "u1") & 1
_SIGNS = 1 - 2 * _WHITENING.astype(np.int8)


class Packet(NamedTuple):
    """`position` is that of its first bit in the stream."""

    position: int
    number: int
    payload: bytes
    crc_ok: bool


def filler(count: int) -> np.ndarray:
    """Bits that hold no packet."""
    return _hashed("filler", count, "u1") & 1


def _plain_bits(number: int, payload: bytes) -> np.ndarray:
    if len(payload) > MAX_PAYLOAD:
        raise ValueError(f"a payload has {len(payload)} bytes, but may have {MAX_PAYLOAD} at most")
    # Repeating a short payload keeps the bits from being the same in every packet.
    fields = _FIELDS.pack(number % 65536, len(payload), (payload * MAX_PAYLOAD)[:MAX_PAYLOAD])
    return np.unpackbits(np.frombuffer(fields + struct.pack("<I", zlib.crc32(fields)), np.uint8))


def encode(payloads: Iterable[bytes]) -> Iterator[np.ndarray]:
    """The packets' bits, one to a byte."""
    taps = [generator >> np.arange(_TAIL_BITS + 1) & 1 for generator in _CODE[-1]]
    for number, payload in enumerate(payloads):
        plain, packet = _plain_bits(number, as_bytes(payload, "a payload")), _WHITENING.copy()
        coded = np.column_stack([np.convolve(plain, row) & 1 for row in taps])
        packet[_CODE_PLACES] ^= coded.ravel().astype(np.uint8)
        yield packet


class _MarkerSearch(gr.basic_block):
    """LLRs to the code of each packet whose marker shows; `positions` gets the packet's place."""

    def __init__(self) -> None:
        super().__init__("marker_search", [np.float32], [np.uint8])
        self.set_output_multiple(_CODED_BITS)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.positions: deque[int] = deque()
        self.searched = self.found = 0

    def forecast(self, _: int, inputs: int) -> list[int]:
        return [PACKET_BITS] * inputs

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        llrs, room = inputs[0], len(outputs[0]) // _CODED_BITS
        count = min(len(llrs) - PACKET_BITS + 1, (room + 1) * PACKET_BITS)
        votes = np.sign(llrs[: count + PACKET_BITS]).astype(np.int16)
        scores = np.zeros(count, np.int16)
        for place in _MARKER_PLACES:
            add = np.subtract if _SIGNS[place] > 0 else np.add
            add(scores, votes[place : place + count], out=scores)
        # Random bits get this far once in 10⁸ places; a packet does with a quarter of them wrong.
        found = np.flatnonzero(scores >= _MARKER_BITS // 2)
        if len(found) > room:
            found, count = found[:room], int(found[room])
        self.positions.extend((self.nitems_read(0) + found).tolist())
        code = llrs[found[:, None] + _CODE_PLACES] * _SIGNS[_CODE_PLACES]
        outputs[0][: code.size] = np.clip(np.rint(128 + 8 * code), 0, 255).ravel()
        self.found += len(found)
        self.searched += count
        self.consume_each(count)
        return int(code.size)


def _parse(position: int, bits: np.ndarray) -> Packet:
    fields, crc = np.split(np.packbits(bits[:_PLAIN_BITS]), [_FIELDS.size])
    number, length, payload = _FIELDS.unpack(fields.tobytes())
    crc_ok = struct.pack("<I", zlib.crc32(fields.tobytes())) == crc.tobytes()
    return Packet(position, number, payload[:length], crc_ok)


class PacketReader:
    """`blocks`, in series, turn LLRs into bits, and `push` turns those bits into packets."""

    def __init__(self) -> None:
        self._code: Any = fec.cc_decoder.make(*_CODE, 0, 0, fec.CC_TERMINATED, False)
        self._search, self._held = _MarkerSearch(), np.empty(0, np.uint8)
        self.blocks = [self._search, fec.decoder(self._code, 1, 1)]

    def push(self, bits: np.ndarray) -> list[Packet]:
        width, held = self._code.get_output_size(), np.concatenate([self._held, bits])
        whole, self._held = np.split(held, [len(held) // width * width])
        return [_parse(self._search.positions.popleft(), row) for row in whole.reshape(-1, width)]


def decode(llrs: Iterable[np.ndarray]) -> Iterator[list[Packet]]:
    """The packets in a stream of LLRs that may begin anywhere."""
    reader = PacketReader()
    for (bits,) in pipe(reader.blocks, ([values] for values in llrs), ["f4"], ["u1"]):
        yield reader.push(bits)
