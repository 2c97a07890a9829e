# SPDX-License-Identifier: GPL-3.0-or-later
"""From bits to the data cells of 802.11: scrambler, convolutional code, interleaver and mapper."""

import functools
from typing import NamedTuple

import numpy as np

from .._arrays import as_bytes
from ..grid.constellations import constellation

# Which coded bits survive puncturing, in turn.
_KEPT = {
    "1/2": (1, 1),
    "2/3": (1, 1, 1, 0),
    "3/4": (1, 1, 1, 0, 0, 1),
    "5/6": (1, 1, 1, 0, 0, 1, 1, 0, 0, 1),
}
_INTERLEAVER_COLUMNS = {48: 16, 52: 13}  # by the number of data carriers
_GENERATORS = (0o133, 0o171)
_SERVICE_BITS, _TAIL_BITS = 16, 6


class Scheme(NamedTuple):
    """A modulation and code rate, on 48 data carriers in legacy symbols and 52 in 802.11n's."""

    modulation: str
    code_rate: str
    carriers: int = 48

    @property
    def bits_per_cell(self) -> int:
        return len(_points(self.modulation)).bit_length() - 1

    @property
    def bits_per_symbol(self) -> int:
        """Before coding."""
        kept = _KEPT[self.code_rate]
        return self.carriers * self.bits_per_cell * len(kept) // (2 * sum(kept))

    def symbols(self, length: int) -> int:
        """How many carry a PSDU of `length` bytes."""
        return -(-(_SERVICE_BITS + 8 * length + _TAIL_BITS) // self.bits_per_symbol)


@functools.cache
def _points(modulation: str) -> np.ndarray:
    return np.array(constellation(modulation).points())


@functools.cache
def scrambler_period(state: int) -> np.ndarray:
    """The output of x^7 + x^4 + 1; the lowest bit of `state` is the oldest, x^7."""
    period = np.empty(127, np.uint8)
    for i in range(len(period)):
        period[i] = feedback = (state ^ state >> 3) & 1
        state = state >> 1 | feedback << 6
    return period


def _convolve(bits: np.ndarray) -> np.ndarray:
    history = np.concatenate([np.zeros(6, np.uint8), bits])
    coded = np.zeros((len(bits), 2), np.uint8)
    for output, generator in enumerate(_GENERATORS):
        for place in range(7):  # the highest bit of a generator taps the newest input
            if generator >> place & 1:
                coded[:, output] ^= history[place : place + len(bits)]
    return coded.ravel()


@functools.cache
def _places(scheme: Scheme) -> np.ndarray:
    """[carriers, bits_per_cell]: which of a symbol's coded bits, before puncturing, goes where."""
    kept = np.flatnonzero(np.resize(_KEPT[scheme.code_rate], 2 * scheme.bits_per_symbol))
    # Written in rows and read in columns; column c is then rotated by c within each group of
    # bits that share an axis, so that neighbours take turns at the weak places.
    columns = kept.reshape(-1, _INTERLEAVER_COLUMNS[scheme.carriers]).T
    groups = columns.reshape(len(columns), -1, max(1, scheme.bits_per_cell // 2))
    rotated = [np.roll(column, -c, axis=-1) for c, column in enumerate(groups)]
    return np.reshape(rotated, (scheme.carriers, scheme.bits_per_cell))


def _cells(bits: np.ndarray, scheme: Scheme) -> np.ndarray:
    coded = _convolve(bits).reshape(-1, 2 * scheme.bits_per_symbol)[:, _places(scheme)]
    return _points(scheme.modulation)[coded @ (1 << np.arange(scheme.bits_per_cell)[::-1])]


def _bits(data: bytes) -> np.ndarray:
    return np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")


def header_cells(field: int, symbols: int) -> np.ndarray:
    """[symbols, 48]: a signal field, sent from its lowest bit."""
    return _cells(_bits(field.to_bytes(3 * symbols, "little")), Scheme("bpsk", "1/2"))


def data_cells(psdu: bytes, scheme: Scheme, scrambler_state: int) -> np.ndarray:
    """[symbols, carriers]: the service field, the PSDU, the tail and the padding."""
    if not 1 <= scrambler_state <= 127:
        raise ValueError(f"scrambler_state is {scrambler_state}, but must be from 1 to 127")
    psdu = as_bytes(psdu, "psdu")
    bits = np.zeros(scheme.symbols(len(psdu)) * scheme.bits_per_symbol, np.uint8)
    end = _SERVICE_BITS + 8 * len(psdu)
    bits[_SERVICE_BITS:end] = _bits(psdu)
    bits ^= np.resize(scrambler_period(int(scrambler_state)), len(bits))
    bits[end : end + _TAIL_BITS] = 0
    return _cells(bits, scheme)


def crc8(field: int, length: int) -> int:
    """The check of HT-SIG and of A-MPDU delimiters, x^8 + x^2 + x + 1, over `length` bits.

    In both numbers the lowest bit is the first to be sent.
    """
    register = 0xFF
    for place in range(length):
        register = register >> 1 ^ (0xE0 if (register ^ field >> place) & 1 else 0)
    return register ^ 0xFF
