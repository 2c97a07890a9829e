# SPDX-License-Identifier: GPL-3.0-or-later
"""Read and write I/Q recordings in constant memory. See docs/radios-and-files.md."""

from .formats import FORMATS
from .reader import open_recording
from .source import GAP, Source
from .writer import create_recording

__all__ = ["FORMATS", "GAP", "Source", "create_recording", "open_recording"]
