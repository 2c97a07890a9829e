# SPDX-License-Identifier: GPL-3.0-or-later
"""The papers' experiments. Each module here that defines EXPERIMENTS adds to the list."""

import importlib
import pkgutil

from .figure import Experiment


def experiments() -> dict[str, Experiment]:
    """Every experiment, by name."""
    modules = [
        importlib.import_module(f"{__name__}.{m.name}") for m in pkgutil.iter_modules(__path__)
    ]
    return {e.name: e for module in modules for e in getattr(module, "EXPERIMENTS", [])}
