# SPDX-License-Identifier: GPL-3.0-or-later
"""Error rates over SNR, Doppler and receivers. See docs/sweeps.md.

A point is measured in numbered batches, each a pure function of the seed and its number, and it
counts the shortest run of batches from 0 that meets the goal. So the numbers depend neither on
who computed what, nor on interruptions.
"""
