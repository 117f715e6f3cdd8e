"""A sweep's folder. Its record, sweep.json, holds the settings and the sums so far."""

import fcntl
import importlib
import json
import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..precoders.native import instruction_sets
from .settings import Settings
from .tasks import Sums, task_count

FORMAT = 1
# What a record means that does not name these.
FIRST_SETTINGS: dict[str, Any] = {
    "modulation": "psk",
    "functions": [],
    "model": "rayleigh",
    "taps": [1.0],
    "normalize": "matrix",
    "random_users": False,
}
# Every record has these sums. Those of early releases lack the others.
FIRST_SUMS = ("rates", "squares", "shares", "effort")
RECORD = "sweep.json"
RESULTS = (
    "results.csv",
    "summary.csv",
    "users.csv",
    "spectrum.png",
    "spectrum.pdf",
    "emissions.png",
    "emissions.pdf",
    "ser.png",
    "ser.pdf",
    "ber.png",
    "ber.pdf",
    "bits_per_symbol.png",
    "bits_per_symbol.pdf",
)


def write_whole(path: Path, text: str) -> None:
    """Replace a file so that a kill leaves either the old content or the new."""
    partial = path.with_name(f".{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / ".lock").open("w") as lock:
        try:
            fcntl.lockf(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            raise ValueError(f"another sweep is writing to {folder}") from None
        yield


def _versions() -> dict[str, str]:
    return {
        "onebitpsk": __version__,
        "kernel": ("numpy", *instruction_sets())[-1],
        "numpy": np.__version__,
        "scipy": importlib.import_module("scipy").__version__,
        "python": platform.python_version(),
    }


def save(
    folder: Path, settings: Settings, source: dict[str, Any] | None, done: int, sums: Sums
) -> None:
    record = {
        "format": FORMAT,
        "settings": settings.as_json(),
        "channel_file": source,
        "versions": _versions(),
        "tasks": task_count(settings),
        "tasks_done": done,
        "sums": {name: values.tolist() for name, values in sums._asdict().items()},
    }
    fields = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
    write_whole(folder / RECORD, "{\n" + ",\n".join(fields) + "\n}\n")


def _unknown_sums(settings: Settings) -> dict[str, Any]:
    """Return NaN in the shape of each sum that a record may lack."""
    zeros = Sums.zero(settings)._asdict()
    return {name: np.full_like(zeros[name], np.nan) for name in zeros if name not in FIRST_SUMS}


def resume(folder: Path, settings: Settings) -> tuple[int, Sums]:
    """The number of finished tasks and their sums. Refuses a folder that holds anything else."""
    path, advice = folder / RECORD, "Choose another folder, or delete this one."
    wanted = settings.as_json()  # before any function has run
    if not path.exists():
        if found := [name for name in RESULTS if (folder / name).exists()]:
            raise ValueError(f"{folder} holds {found[0]} but no {RECORD} to match it to. {advice}")
        return 0, Sums.zero(settings)

    damaged = ValueError(f"{path} is damaged. {advice}")
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        found_format = record["format"]
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if found_format != FORMAT:
        raise ValueError(f"{path} has format {found_format}; this release reads {FORMAT}. {advice}")
    try:
        stored, done = FIRST_SETTINGS | dict(record["settings"]), int(record["tasks_done"])
        versions = dict(record["versions"])
        saved = {name: np.array(values, float) for name, values in record["sums"].items()}
        sums = Sums(**_unknown_sums(settings) | saved)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged from None

    def refuse_changes(what: str, old: dict[str, Any], new: dict[str, Any]) -> None:
        changes = [f"{k} {old.get(k)}, not {v}" for k, v in new.items() if old.get(k) != v]
        if changes:
            raise ValueError(f"{folder} holds {what}: {'; '.join(changes)}. {advice}")

    if stored["functions"] == [released for _, released in settings.fingerprints]:
        stored["functions"] = wanted["functions"]
    refuse_changes("a sweep with different settings", stored, wanted)
    if 0 < done < task_count(settings):
        now = {name: _versions()[name] for name in ("onebitpsk", "numpy")}
        refuse_changes("an unfinished sweep from other versions", versions, now)
    shapes_fit = all(a.shape == b.shape for a, b in zip(sums, Sums.zero(settings), strict=True))
    if not shapes_fit or not 0 <= done <= task_count(settings):
        raise damaged
    if done and (release := versions.get("onebitpsk")) != __version__:
        warnings.warn(
            f"{folder} keeps the figures of release {release}. Sweep into a new folder to get "
            "those of this release, with any corrections",
            stacklevel=1,
        )
    return done, sums
