"""A name with options, written as `rician:k_db=10`."""

import contextlib
from typing import Any


def parse_value(word: str) -> Any:
    """Return the whole number, the number or the truth value that it stands for, or the word."""
    for kind in int, float:
        with contextlib.suppress(ValueError):
            return kind(word)
    return {"true": True, "false": False}.get(word.lower(), word)


def parse_spec(text: str) -> tuple[str, dict[str, Any]]:
    name, *pairs = text.strip().split(":")
    options: dict[str, Any] = {}
    for pair in pairs:
        key, equals, word = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ValueError(f"an option is written as name=value, got {pair!r}")
        options[key.replace("-", "_")] = parse_value(word)
    return name, options


def format_spec(name: str, options: Any) -> str:
    def text(value: Any) -> str:
        if isinstance(value, tuple):
            return "/".join(map(text, value))
        return str(value).lower().removesuffix(".0")

    return ":".join([name, *(f"{key}={text(value)}" for key, value in options.items())])
