# SPDX-License-Identifier: GPL-3.0-or-later
"""Speed, latency and memory of the blocks and of their peers, for `chanest bench`."""
