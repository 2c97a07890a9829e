# SPDX-License-Identifier: GPL-3.0-or-later
"""For what knows only one antenna port."""

from typing import Any


def check_one_port(fmt: Any, purpose: str) -> None:
    """`purpose` completes "must have one"."""
    if fmt.ports > 1:
        raise ValueError(f"the frame format has {fmt.ports} ports, but must have one {purpose}")
