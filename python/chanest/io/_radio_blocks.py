# SPDX-License-Identifier: GPL-3.0-or-later
"""Blocks that stream a radio's samples, and leave its settings to a gr-soapy block."""

from typing import Any

from .. import chanest_python

_native: Any = chanest_python
if not hasattr(_native, "_find_device"):
    raise ValueError("this build has no radios; install SoapySDR's headers and build it again")

find_device = _native._find_device


class _Settings:
    """Offers every setting of the gr-soapy block, and keeps the stream's tags true."""

    def __init__(self, soapy: Any, key: dict[str, str], channels: int) -> None:
        super().__init__(soapy.to_basic_block(), key, channels)  # type: ignore[call-arg]
        self._soapy, self._channels = soapy, channels

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        method = getattr(self._soapy, name)

        def setter(*arguments: Any, **named: Any) -> None:
            method(*arguments, **named)
            self.read_settings()

        return setter if name.startswith(("set_", "write_")) else method

    def set_all_frequencies(self, frequency: float) -> None:
        for channel in range(self._channels):
            self._soapy.set_frequency(channel, frequency)
        self.read_settings()

    def set_all_gains(self, gain: float) -> None:
        for channel in range(self._channels):
            self._soapy.set_gain(channel, gain)


class RadioSource(_Settings, _native._radio_source):
    pass


class RadioSink(_Settings, _native._radio_sink):
    pass
