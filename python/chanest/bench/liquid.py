# SPDX-License-Identifier: GPL-3.0-or-later
"""liquid-dsp's OFDM receiver as a peer. It is called directly, with no scheduler to pay for."""

import ctypes
import ctypes.util
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._packages import install_command
from .workload import SAMPLES, TRUTH, Verdict, Workload, delivery

_FFT_LEN, _CP_LEN, _TAPER = 64, 16, 0
_SYMBOL_LEN = _FFT_LEN + _CP_LEN


class _Statistics(ctypes.Structure):
    _fields_ = (
        ("frames", ctypes.c_uint),
        ("good_headers", ctypes.c_uint),
        ("good_payloads", ctypes.c_uint),
        ("bytes", ctypes.c_ulong),
    )


class _Object(ctypes.c_void_p):
    """As a subclass, it stays a pointer when it is returned."""


def _library() -> Any:
    name = ctypes.util.find_library("liquid")
    if name is None:
        raise FileNotFoundError(f"not installed: {install_command('liquid')}")
    library = ctypes.CDLL(name)
    library.ofdmflexframegen_create.restype = _Object
    library.ofdmflexframesync_create.restype = _Object
    library.ofdmflexframesync_get_framedatastats.restype = _Statistics
    return library


@dataclass(frozen=True)
class Liquid(Workload):
    """Uncoded QPSK packets with a CRC-32."""

    size: int
    gap: int
    snr_db: float

    def prepare(self, folder: Path, length: int) -> None:
        liquid, rng = _library(), np.random.default_rng(1)
        uncoded = liquid.liquid_getopt_str2fec(b"none")
        check, qpsk = liquid.liquid_getopt_str2crc(b"crc32"), liquid.liquid_getopt_str2mod(b"qpsk")
        properties = (ctypes.c_uint * 4)(check, uncoded, uncoded, qpsk)
        generator = liquid.ofdmflexframegen_create(_FFT_LEN, _CP_LEN, _TAPER, None, properties)
        parts, packets, total = [], 0, 0
        while total < length:
            liquid.ofdmflexframegen_assemble(generator, bytes(8), rng.bytes(self.size), self.size)
            parts.append(np.zeros(self.gap, np.complex64))
            packets, total, is_last = packets + 1, total + self.gap, False
            while not is_last:
                parts.append(symbol := np.zeros(_SYMBOL_LEN, np.complex64))
                is_last = liquid.ofdmflexframegen_write(generator, symbol.ctypes, _SYMBOL_LEN)
                total += _SYMBOL_LEN
        liquid.ofdmflexframegen_destroy(generator)
        samples = np.pad(np.concatenate(parts), (0, self.gap))
        noise = (
            rng.normal(size=(len(samples), 2)) @ [1, 1j] * np.sqrt(10 ** (-self.snr_db / 10) / 2)
        )
        (0.1 * (samples + noise)).astype(np.complex64).tofile(folder / SAMPLES)
        np.savez(folder / TRUTH, packets=packets)

    def run(self, folder: Path, passes: int, timed: Callable[[Callable], None]) -> Verdict:
        liquid, samples = _library(), np.fromfile(folder / SAMPLES, np.complex64)
        # It keeps count only if it has a callback. This one, from C, does nothing and at once.
        callback = liquid.liquid_libversion_number
        sync = liquid.ofdmflexframesync_create(_FFT_LEN, _CP_LEN, _TAPER, None, callback, None)
        execute = liquid.ofdmflexframesync_execute
        timed(lambda: [execute(sync, samples.ctypes, len(samples)) for _ in range(passes)])
        good = liquid.ofdmflexframesync_get_framedatastats(sync).good_payloads
        liquid.ofdmflexframesync_destroy(sync)
        with np.load(folder / TRUTH) as truth:
            return delivery(good, passes * int(truth["packets"]), 0.95)
