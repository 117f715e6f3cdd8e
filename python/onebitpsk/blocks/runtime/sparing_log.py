"""Logs a trouble that may come with every message, without flooding the log."""

import re
from collections import Counter
from collections.abc import Callable

MAX_KINDS = 1000  # any further ones count as one kind
NUMBER = re.compile(r"(?<!user )\b\d+")


class SparingLog:
    """Logs each kind of warning the first time, the 10th, the 100th, and so on.

    Texts are of one kind if they name the same user, and differ only in other numbers. A new cause
    is thus logged at once, however often another has come.
    """

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._counts: Counter[str] = Counter()

    def warn(self, text: str) -> None:
        kind = NUMBER.sub("", text)
        if kind not in self._counts and len(self._counts) >= MAX_KINDS:
            kind = ""
        self._counts[kind] += 1
        count = self._counts[kind]
        is_power_of_ten = str(count).rstrip("0") == "1"
        if count == 1:
            self._warn(text)
        elif is_power_of_ten:
            self._warn(f"{text} ({count} such so far)")
