# SPDX-License-Identifier: GPL-3.0-or-later
"""The reference signals of LTE and 5G, with the normal prefix.

Each function gives an array [symbols, carriers] that is 0 where the signal has no cell. Symbols
count from the start of a radio frame, and carriers from the lowest of resource block 0.
"""

import numpy as np

_WARM_UP = 1600  # bits of the Gold sequence that are dropped
_LTE_MOST_BLOCKS = 110


def _gold_qpsk(seed: int, count: int) -> np.ndarray:
    """Pairs of bits of the length-31 Gold sequence that starts from c_init = `seed`."""
    first, second = 1, seed % 2**31
    bits = []
    for _ in range(_WARM_UP + 2 * count):
        bits.append((first ^ second) & 1)
        first = first >> 1 | ((first ^ first >> 3) & 1) << 30
        second = second >> 1 | ((second ^ second >> 1 ^ second >> 2 ^ second >> 3) & 1) << 30
    signs = 1 - 2 * np.array(bits[_WARM_UP:])
    return (signs[::2] + 1j * signs[1::2]) / np.sqrt(2)


def lte_crs(symbols: np.ndarray, carriers: int, cell_id: int, port: int = 0) -> np.ndarray:
    """The cell-specific reference signal of antenna port 0 to 3."""
    blocks, rest = divmod(carriers, 12)
    if rest or blocks > _LTE_MOST_BLOCKS:
        raise ValueError(f"carriers: are {carriers}, but must be 1 to 110 resource blocks of 12")
    values = np.zeros((len(symbols), carriers), complex)
    for row, symbol in zip(values, symbols.tolist(), strict=True):
        slot, place = divmod(symbol % 140, 7)
        if place in ((0, 4) if port < 2 else (1,)):
            seed = 2**10 * (7 * (slot + 1) + place + 1) * (2 * cell_id + 1) + 2 * cell_id + 1
            sequence = _gold_qpsk(seed, _LTE_MOST_BLOCKS + blocks)
            shift = 3 * (port + (place > 0 if port < 2 else slot))
            row[(cell_id + shift) % 6 :: 6] = sequence[-2 * blocks :]
    return values


def nr_dmrs(symbols: np.ndarray, carriers: int, identity: int, port: int = 0) -> np.ndarray:
    """The PDSCH's DM-RS of configuration type 1 on antenna port 1000 to 1003, with n_SCID = 0."""
    values = np.zeros((len(symbols), carriers), complex)
    for row, symbol in zip(values, symbols.tolist(), strict=True):
        seed = 2**17 * (symbol + 1) * (2 * identity + 1) + 2 * identity
        cells = row[port // 2 :: 2]
        cells[:] = _gold_qpsk(seed, len(cells))
        cells[1::2] *= (-1) ** port
    return values


# The function, and the largest identity that it takes.
BY_NAME = {"lte-crs": (lte_crs, 503), "nr-dmrs": (nr_dmrs, 65535)}
