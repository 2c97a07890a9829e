# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets as samples: 802.11a/g/p/n frames, and what GNU Radio's `digital.ofdm_tx` sends."""

import functools
import itertools
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, digital, gr

from .._arrays import as_bytes
from ..flowgraphs._running import run_to_end
from ..grid.format_file import load_frame_format
from .wifi_coding import Scheme, crc8, data_cells, header_cells, scrambler_period

__all__ = [
    "GR_OFDM_MAX_PAYLOAD",
    "WIFI_MAX_HT_PSDU",
    "WIFI_MAX_PSDU",
    "WIFI_MCS",
    "WIFI_RATES",
    "ampdu",
    "gr_ofdm_bursts",
    "iter_gr_ofdm_bursts",
    "wifi_burst",
    "wifi_ht_burst",
    "with_fcs",
]

WIFI_MAX_PSDU = 4095
WIFI_MAX_HT_PSDU = 65535
GR_OFDM_MAX_PAYLOAD = 4091
_BATCH = 64

# By Mb/s: R1 to R4 of the SIGNAL field, with R1 the lowest bit, and the scheme.
_LEGACY_MODES = {
    6: (0xB, Scheme("bpsk", "1/2")),
    9: (0xF, Scheme("bpsk", "3/4")),
    12: (0xA, Scheme("qpsk", "1/2")),
    18: (0xE, Scheme("qpsk", "3/4")),
    24: (0x9, Scheme("16qam", "1/2")),
    36: (0xD, Scheme("16qam", "3/4")),
    48: (0x8, Scheme("64qam", "2/3")),
    54: (0xC, Scheme("64qam", "3/4")),
}
_HT_SCHEMES = {
    0: Scheme("bpsk", "1/2", 52),
    1: Scheme("qpsk", "1/2", 52),
    2: Scheme("qpsk", "3/4", 52),
    3: Scheme("16qam", "1/2", 52),
    4: Scheme("16qam", "3/4", 52),
    5: Scheme("64qam", "2/3", 52),
    6: Scheme("64qam", "3/4", 52),
    7: Scheme("64qam", "5/6", 52),
}
WIFI_RATES = tuple(_LEGACY_MODES)
WIFI_MCS = tuple(_HT_SCHEMES)

_SHORT_TRAINING_CARRIERS = {
    +1: [-24, -16, -4, 12, 16, 20, 24],
    -1: [-20, -12, -8, 4, 8],
}
_PILOT_CARRIERS = np.add([-21, -7, 7, 21], 32)
_PILOTS = np.array([1, 1, 1, -1])
_DELIMITER_SIGNATURE = 0x4E


@functools.cache
def _training(high_throughput: bool) -> tuple[np.ndarray, np.ndarray]:
    """The cells of the short and the long training symbol, with DC at 32."""
    long = load_frame_format("wifi").pilots[0].astype(complex)
    if high_throughput:
        long[np.add([-28, -27, 27, 28], 32)] = 1, 1, -1, -1
    short = np.zeros(64, complex)
    for sign, carriers in _SHORT_TRAINING_CARRIERS.items():
        short[np.add(carriers, 32)] = sign * (1 + 1j) * np.sqrt(np.count_nonzero(long) / 24)
    return short, long


def _with_pilots(cells: np.ndarray, first: int, high_throughput: bool) -> np.ndarray:
    """[symbols, 64]. The pilots' polarity counts from SIGNAL, and `first` is these cells' place."""
    is_data = _training(high_throughput)[1] != 0
    is_data[_PILOT_CARRIERS] = False
    index = np.arange(len(cells))[:, None]
    pattern = _PILOTS[(np.arange(4) + index * high_throughput) % 4]  # 802.11n's rotates
    symbols = np.zeros((len(cells), 64), complex)
    symbols[:, is_data] = cells
    symbols[:, _PILOT_CARRIERS] = pattern * (1 - 2.0 * scrambler_period(127)[(first + index) % 127])
    return symbols


def _samples(symbols: np.ndarray, used_carriers: int, length: int = 80) -> np.ndarray:
    """Each symbol at unit power, extended at its front to `length` samples."""
    windows = np.fft.ifft(np.fft.ifftshift(symbols, -1), norm="forward") / np.sqrt(used_carriers)
    return windows[:, np.arange(-length, 0) % 64].astype(np.complex64).ravel()


def _legacy_part(rate: int, length: int, cells: np.ndarray) -> np.ndarray:
    """The preamble, a SIGNAL field that announces this rate and length, and then the cells."""
    signal = _LEGACY_MODES[rate][0] | length << 5
    signal |= (signal.bit_count() & 1) << 17
    symbols = _with_pilots(np.vstack([header_cells(signal, 1), cells]), 0, False)
    return np.concatenate([_samples(np.array(_training(False)), 52, 160), _samples(symbols, 52)])


def _check_choice(name: str, value: int, choices: tuple[int, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{name} is {value}, but must be one of {', '.join(map(str, choices))}")


def _checked(name: str, given: bytes, longest: int, condition: str = "") -> bytes:
    data = as_bytes(given, name)
    if not 1 <= len(data) <= longest:
        raise ValueError(f"{name} has {len(data)} bytes, but must have 1 to {longest}{condition}")
    return data


def with_fcs(body: bytes) -> bytes:
    """The PSDU for a MAC frame: `body` and its frame check sequence."""
    body = as_bytes(body, "body")
    return body + zlib.crc32(body).to_bytes(4, "little")


def wifi_burst(psdu: bytes, rate: int = 12, scrambler_state: int = 93) -> np.ndarray:
    """One legacy frame, from preamble to last symbol, as complex64 samples of about unit power.

    `psdu` includes its FCS (see `with_fcs`), and `rate` is in Mb/s at 20 MHz.
    """
    _check_choice("rate", rate, WIFI_RATES)
    psdu = _checked("psdu", psdu, WIFI_MAX_PSDU)
    return _legacy_part(rate, len(psdu), data_cells(psdu, _LEGACY_MODES[rate][1], scrambler_state))


def wifi_ht_burst(
    psdu: bytes,
    mcs: int = 0,
    short_gi: bool = False,
    scrambler_state: int = 93,
    aggregated: bool = False,
) -> np.ndarray:
    """Like `wifi_burst`, an 802.11n HT-mixed frame: 20 MHz, one stream, the convolutional code.

    With `aggregated`, the frame says that `psdu` is an A-MPDU (see `ampdu`).
    """
    _check_choice("mcs", mcs, WIFI_MCS)
    scheme, symbol_len = _HT_SCHEMES[mcs], 72 if short_gi else 80
    # SIGNAL keeps legacy stations quiet by announcing as long a frame at 6 Mb/s, 3 bytes to the
    # symbol. That limits the duration. HT-SIG and the two training symbols count as 4 symbols.
    most_symbols = (WIFI_MAX_PSDU // 3 + 1 - 4) * 80 // symbol_len
    longest = min((most_symbols * scheme.bits_per_symbol - 22) // 8, WIFI_MAX_HT_PSDU)
    psdu = _checked("psdu", psdu, longest, f" at MCS {mcs}")
    cells = data_cells(psdu, scheme, scrambler_state)
    legacy_length = 3 * (4 + -(-len(cells) * symbol_len // 80)) - 3

    # Bits 24 to 26: smoothing is recommended, this is no sounding frame, and a reserved 1.
    field = int(mcs) | len(psdu) << 8 | 0b111 << 24 | bool(aggregated) << 27 | bool(short_gi) << 31
    field |= crc8(field, 34) << 34
    return np.concatenate(
        [
            _legacy_part(6, legacy_length, 1j * header_cells(field, 2)),
            _samples(np.array(_training(True)), 56),
            _samples(_with_pilots(cells, 3, True), 56, symbol_len),
        ]
    )


def ampdu(frames: Iterable[bytes]) -> bytes:
    """The PSDU that aggregates these MAC frames, each of which includes its FCS."""
    psdu = bytearray()
    for given in frames:
        frame = _checked("a frame", given, WIFI_MAX_PSDU)
        field = len(frame) << 4
        delimiter = field | crc8(field, 16) << 16 | _DELIMITER_SIGNATURE << 24
        psdu += bytes(-len(psdu) % 4) + delimiter.to_bytes(4, "little") + frame
    return bytes(psdu)


class _StockTransmitter(digital.ofdm_tx):
    """`digital.ofdm_tx` with room for packets of `longest` bytes, on which it would hang.

    It numbers its packets on from those of the transmitter `after`.
    """

    def __init__(self, longest: int, after: "_StockTransmitter | None", **arguments: Any) -> None:
        for name in ("bps_header", "bps_payload"):
            if arguments.get(name, 1) not in (1, 2, 3):  # ofdm_tx would end the process
                raise ValueError(f"{name} is {arguments[name]}, but must be 1, 2 or 3")
        self._longest = longest
        self._header: Any = None if after is None else after._header
        state = np.random.get_state()  # noqa: NPY002 (ofdm_tx seeds the global generator)
        try:
            super().__init__(**arguments)
        finally:
            np.random.set_state(state)  # noqa: NPY002

    def connect(self, *points: Any) -> None:
        # A block is offered half of its buffer at a time, which must hold a whole packet.
        narrowest = min(len(row) for row in self.occupied_carriers if len(row))
        symbols = 2 * (8 * (self._longest + 4) // narrowest + 5)
        for block in points[:-1]:
            if isinstance(block, gr.gr_python.block):
                is_vector = block.output_signature().sizeof_stream_item(0) > gr.sizeof_gr_complex
                items = symbols if is_vector else symbols * (self.fft_len + self.cp_len)
                block.set_min_output_buffer(0, max(items, 128 if is_vector else 8192))
            if isinstance(block, digital.packet_headergenerator_bb):
                self._header = self._header or digital.packet_header_ofdm(
                    occupied_carriers=self.occupied_carriers,
                    n_syms=1,
                    bits_per_header_sym=self.bps_header,
                    bits_per_payload_sym=self.bps_payload,
                    scramble_header=bool(self.scramble_seed),
                )
                block.set_header_formatter(self._header.base())
        super().connect(*points)


def _length_tags(payloads: list[bytes], key: str) -> list[Any]:
    tags, offset = [], 0
    for payload in payloads:
        tag = gr.tag_t()
        tag.offset, tag.key, tag.value = offset, pmt.intern(key), pmt.from_long(len(payload))
        tags.append(tag)
        offset += len(payload)
    return tags


def iter_gr_ofdm_bursts(payloads: Iterable[bytes], **arguments: Any) -> Iterator[np.ndarray]:
    """Like `gr_ofdm_bursts`, in constant memory."""
    payloads = (_checked("a payload", payload, GR_OFDM_MAX_PAYLOAD) for payload in payloads)
    transmitter = None
    key = arguments.get("packet_length_tag_key", "packet_length")
    while batch := list(itertools.islice(payloads, _BATCH)):
        # A flowgraph keeps the buffer limits of its first run, so each batch gets a new one.
        source = blocks.vector_source_b(list(b"".join(batch)), False, 1, _length_tags(batch, key))
        transmitter = _StockTransmitter(max(map(len, batch)), transmitter, **arguments)
        graph, sink = gr.top_block(), blocks.vector_sink_c()
        graph.connect(source, transmitter, sink)
        run_to_end(graph)
        starts = sorted(tag.offset for tag in sink.tags() if str(tag.key) == key)
        yield from np.split(np.array(sink.data(), np.complex64), starts[1:])


def gr_ofdm_bursts(payloads: Iterable[bytes], **ofdm_tx_arguments: Any) -> list[np.ndarray]:
    """The complex64 samples that `digital.ofdm_tx` sends for each payload, at its own level.

    Packet numbers count from 0.
    """
    return list(iter_gr_ofdm_bursts(payloads, **ofdm_tx_arguments))
