# SPDX-License-Identifier: GPL-3.0-or-later
"""Plain NumPy references and flowgraph helpers that the tests share."""

import os

# CHANEST_LONG=1 gives the endurance tests their full length.
LONG = bool(os.environ.get("CHANEST_LONG"))
