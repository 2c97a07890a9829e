# SPDX-License-Identifier: GPL-3.0-or-later
"""Text as editors save it, and as people read and write it."""

import json

_LONGEST_MESSAGE = 1000
HERTZ_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.

    Bytes of a legacy code page are replaced, which is harmless in comments and descriptions.
    """
    text = data.decode(json.detect_encoding(data), errors="replace")
    return text.strip("\ufeff\x1a\0")


def printable(message: object) -> str:
    """One line that cannot command a terminal or flood it, whatever it quotes from a file."""
    text, half = str(message), _LONGEST_MESSAGE // 2
    if len(text) > _LONGEST_MESSAGE:
        text = f"{text[:half]} ... {text[-half:]}"
    escaped = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)
    return escaped if len(escaped) <= _LONGEST_MESSAGE + len(" ... ") else printable(escaped)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def format_hertz(value: float, digits: int = 6) -> str:
    """As the command takes it: 20M for 20e6."""
    prefix = next((p for p in "GMk" if abs(value) >= HERTZ_PREFIXES[p]), "")
    return f"{value / HERTZ_PREFIXES[prefix]:.{digits}g}{prefix}"
