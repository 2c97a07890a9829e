# SPDX-License-Identifier: GPL-3.0-or-later
"""From a source of samples to frames: all that `chanest rx` does but parse and print."""
