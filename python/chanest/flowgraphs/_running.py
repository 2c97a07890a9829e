# SPDX-License-Identifier: GPL-3.0-or-later
"""Run a flowgraph to its end."""

from typing import Any


def run_to_end(graph: Any) -> None:
    """As `graph.run()`, which would swallow Ctrl-C and let a part pass for the whole result."""
    graph.handle_sigint = False
    try:
        graph.run()
    except BaseException:
        graph.stop()
        graph.wait()
        raise
