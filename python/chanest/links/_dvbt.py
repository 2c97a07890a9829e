# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio's DVB-T transmitter and receiver, for trying `dvbt_receiver` beside them."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from gnuradio import blocks, digital, dtv, fft, gr

from .. import chanest_python
from ..flowgraphs import offline
from ..grid.constellations import constellation
from ..simulation._scoring import score
from ..simulation.channel_profiles import channel_profile

SAMPLE_RATE = 64e6 / 7  # of an 8 MHz channel
PACKET_LEN = 188
SYMBOLS_PER_FRAME = 68
SYMBOLS_PER_SUPERFRAME = 4 * SYMBOLS_PER_FRAME
_BITS_PER_CELL = {"qpsk": 2, "16qam": 4, "64qam": 6}
_REED_SOLOMON = {"p": 2, "m": 8, "gfpoly": 0x11D, "n": 255, "k": 239, "t": 8, "s": 51, "blocks": 8}
_INTERLEAVER = (136, 12, 17)
_FLUSH_PACKETS = 256  # more than the transmitter's blocks keep back at the end of a stream
_FLUSH_SYMBOLS = 8


def random_packets(rng: np.random.Generator, count: int) -> np.ndarray:
    """Transport packets [count, 188] of one PID, with random payloads."""
    packets = rng.integers(256, size=(count, PACKET_LEN), dtype=np.uint8)
    packets[:, :4] = 0x47, 0x01, 0x00, 0x10
    return packets


def arrived(sent: np.ndarray, stream: np.ndarray) -> np.ndarray:
    """Whether each packet sent is in a transport stream, and in its turn."""
    return score(list(map(bytes, sent)), map(bytes, stream.reshape(-1, PACKET_LEN))).arrived


@dataclass(frozen=True)
class Settings:
    """A transmitter's settings, named as in the `stats` of `dvbt_receiver`."""

    mode: str = "2k"
    guard: str = "1/8"
    constellation: str = "16qam"
    code_rate: str = "1/2"
    cell_id: int = 0

    @property
    def fft_len(self) -> int:
        return {"2k": 2048, "8k": 8192}[self.mode]

    @property
    def cp_len(self) -> int:
        return int(self.fft_len * Fraction(self.guard))

    @property
    def symbol_len(self) -> int:
        return self.fft_len + self.cp_len

    @property
    def cells(self) -> int:
        return self.fft_len // 2048 * 1512

    @property
    def packets_per_symbol(self) -> Fraction:
        bits = self.cells * _BITS_PER_CELL[self.constellation] * Fraction(self.code_rate)
        return bits / (204 * 8)

    def _enums(self) -> tuple[Any, Any, Any, Any]:
        return (
            getattr(dtv, f"T{self.mode}"),
            getattr(dtv, f"GI_{self.guard.replace('/', '_')}"),
            getattr(dtv, f"MOD_{self.constellation.upper()}"),
            getattr(dtv, f"C{self.code_rate.replace('/', '_')}"),
        )

    def transmitter(self, signalled_hierarchy: Any = dtv.NH) -> list[Any]:
        """The blocks from a transport stream to samples."""
        mode, guard, points, rate = self._enums()
        tps = (points, signalled_hierarchy, rate, rate, guard, mode, 1, self.cell_id)
        return [
            dtv.dvbt_energy_dispersal(1),
            dtv.dvbt_reed_solomon_enc(**_REED_SOLOMON),
            dtv.dvbt_convolutional_interleaver(*_INTERLEAVER),
            dtv.dvbt_inner_coder(1, self.cells, points, dtv.NH, rate),
            dtv.dvbt_bit_inner_interleaver(self.cells, points, dtv.NH, mode),
            dtv.dvbt_symbol_inner_interleaver(self.cells, mode, 1),
            dtv.dvbt_map(self.cells, points, dtv.NH, mode, 1),
            dtv.dvbt_reference_signals(gr.sizeof_gr_complex, self.cells, self.fft_len, *tps),
            digital.ofdm_cyclic_prefixer(self.fft_len, self.symbol_len),
        ]

    def stock_receiver(self) -> list[Any]:
        """The blocks from samples to a transport stream, told all of the settings."""
        mode, guard, points, rate = self._enums()
        tps = (points, dtv.NH, rate, rate, guard, mode, 1, self.cell_id)
        carriers = self.fft_len // 2048 * 1704 + 1
        return [
            dtv.dvbt_ofdm_sym_acquisition(1, self.fft_len, carriers, self.cp_len, snr=30),
            fft.fft_vcc(self.fft_len, True, [], True),
            dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, self.fft_len, self.cells, *tps),
            dtv.dvbt_demap(self.cells, points, dtv.NH, mode, 1),
            dtv.dvbt_symbol_inner_interleaver(self.cells, mode, 0),
            dtv.dvbt_bit_inner_deinterleaver(self.cells, points, dtv.NH, mode),
            blocks.vector_to_stream(1, self.cells),
            dtv.dvbt_viterbi_decoder(points, dtv.NH, rate, 768),
            dtv.dvbt_convolutional_deinterleaver(*_INTERLEAVER),
            dtv.dvbt_reed_solomon_dec(**_REED_SOLOMON),
            dtv.dvbt_energy_descramble(8),
        ]

    def send(self, packets: np.ndarray, symbols: int, **options: Any) -> np.ndarray:
        """This many symbols at unit power, from the start of a superframe. The packets repeat."""
        count = int((symbols + _FLUSH_SYMBOLS) * self.packets_per_symbol) + _FLUSH_PACKETS
        stream = np.resize(packets, count * PACKET_LEN)
        (samples,) = offline.run(self.transmitter(**options), [stream]).outputs
        samples = samples[: symbols * self.symbol_len]
        return samples / samples.std()

    def channel(self, delays: Any, powers: Any, hertz: float, snr_db: float, **options: Any) -> Any:
        """A `multipath_channel` whose largest Doppler shift is `hertz` in an 8 MHz channel."""
        shape = (1, self.fft_len)
        grid = chanest_python.frame_format(
            self.fft_len, self.cp_len, np.zeros(shape), np.ones(shape), constellation("qpsk")
        )
        doppler = hertz / SAMPLE_RATE * self.fft_len
        return chanest_python.multipath_channel(grid, delays, powers, doppler, snr_db, **options)

    def urban_channel(self, hertz: float, snr_db: float, **options: Any) -> Any:
        """COST 207's typical urban channel of six paths."""
        return self.channel(*channel_profile("gsm-urban", SAMPLE_RATE), hertz, snr_db, **options)
