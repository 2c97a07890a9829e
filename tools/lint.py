# SPDX-License-Identifier: GPL-3.0-or-later
"""Run every linter; `./run lint` calls this. Arguments limit clang-tidy to those folders."""

import json
import os
import shlex
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"


def tracked(*patterns: str) -> list[str]:
    command = ["git", "ls-files", "--cached", "--others", "--exclude-standard", *patterns]
    names = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    return [name for name in names if (ROOT / name).exists()]


def tidy_commands(only: list[Path]) -> list[list[str]]:
    """One clang-tidy run per folder: parsing the libraries' headers once is most of the work."""
    folders = defaultdict(list)
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        folder = Path(entry["file"]).parent
        if not only or folder in only:
            folders[folder].append(entry)
    (BUILD / "tidy").mkdir(exist_ok=True)
    commands = []
    for folder, entries in folders.items():
        unit = BUILD / "tidy" / ("-".join(folder.relative_to(ROOT).parts) + ".cc")
        unit.write_text("".join(f'#include "{entry["file"]}" // NOLINT\n' for entry in entries))
        words = shlex.split(entries[0]["command"])
        flags = [word for word in words if word.startswith(("-D", "-I", "-std"))]
        flags += [f"-isystem{words[i + 1]}" for i, word in enumerate(words) if word == "-isystem"]
        commands.append(["clang-tidy", "--quiet", str(unit), "--", *flags])
    return commands


def passes(command: list[str]) -> bool:
    # Without the built module on the path, mypy reads the sources and only those.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if result.returncode:
        print(result.stdout + result.stderr, file=sys.stderr)
    return result.returncode == 0


def main() -> int:
    python = [sys.executable, "-m"]
    commands = [
        [*python, "ruff", "check"],
        [*python, "ruff", "format", "--check"],
        [*python, "mypy", "python/chanest", *tracked("tools/*.py", "examples/*.py")],
        ["clang-format", "--dry-run", "--Werror", *tracked("*.h", "*.cc")],
        *tidy_commands([Path(folder).resolve() for folder in sys.argv[1:]]),
    ]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failures = list(pool.map(passes, commands)).count(False)
    print(f"lint: {len(commands) - failures} of {len(commands)} checks clean", file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
