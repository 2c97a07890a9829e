# SPDX-License-Identifier: GPL-3.0-or-later
"""The standards' channels, and fading in NumPy alone that shares no code with the receivers."""

from .frames import Frames, simulate

__all__ = ["Frames", "simulate"]
