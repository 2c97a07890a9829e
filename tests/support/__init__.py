# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy references and flowgraph helpers that the tests share."""
