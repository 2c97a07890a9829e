# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM receivers for channels that move."""

from .chanest_python import *  # noqa: F403
from .channel_profiles import channel_profile as channel_profile
from .constellations import constellation as constellation
from .format_file import load_frame_format as load_frame_format
