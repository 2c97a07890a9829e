# SPDX-License-Identifier: GPL-3.0-or-later
"""The declared interface, its reference page, and the direction of the imports behind it."""

import ast
import graphlib
import importlib
import runpy
from collections import defaultdict
from pathlib import Path

import pytest
from gnuradio import chanest

ROOT = Path(__file__).resolve().parents[2]
SOURCE = ROOT / "python" / "chanest"


@pytest.fixture(scope="module")
def reference():
    return runpy.run_path(str(ROOT / "tools" / "reference.py"))


def test_the_reference_page_is_up_to_date(reference):
    page = reference["PAGE"].read_text(encoding="utf-8")
    assert page == reference["page"](), "run ./run python tools/reference.py"


def test_every_declared_function_and_class_says_what_it_is(reference):
    for module in reference["modules"]():
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                parts = filter(None, reference["describe"](name, value))
                assert any(not part.startswith(("```", "- ")) for part in parts), name


def test_every_block_is_declared():
    bound = {name for name in vars(chanest.chanest_python) if not name.startswith("_")}
    assert bound <= set(chanest.__all__)


@pytest.mark.parametrize(
    ("module", "name"),
    [("io.text", "decode_text"), ("text", "decode_text"), ("cli.diagnosis", "decode")],
)
def test_a_name_that_has_moved_is_found_where_it_was(module, name):
    assert callable(getattr(importlib.import_module(f"gnuradio.chanest.{module}"), name))


def imports_of(path):
    """The parts of the package that a file imports, also inside its functions."""
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level:
            base = [*package[: len(package) - node.level + 1], *(node.module or "").split()]
            yield from [base[0].partition(".")[0]] if base else (each.name for each in node.names)


def test_no_package_imports_one_that_imports_it():
    needs = defaultdict(set)
    for path in SOURCE.rglob("*.py"):
        part = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        needs[part] |= set(imports_of(path)) - {part}
    assert "recordings" in needs["io"]
    graphlib.TopologicalSorter(needs).prepare()  # it raises on a cycle, and names it
