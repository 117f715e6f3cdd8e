"""A sweep's folder. Its record, sweep.json, holds the settings and the sums so far.

With `vary`, each value has a subfolder with a record, and vary.json lists the values.
"""

import fcntl
import importlib
import json
import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np

from .._version import __version__
from ..precoders.native import instruction_sets
from ..precoders.own import OwnFunction
from .own_functions import are_alike, signature
from .request import Request
from .settings import Settings
from .sums import Sums
from .tasks import task_count
from .variation import Variation

FORMAT = 1
# What a record means that does not name these.
FIRST_SETTINGS: dict[str, Any] = {
    "modulation": "psk",
    "functions": [],
    "model": "rayleigh",
    "taps": [1.0],
    "normalize": "matrix",
    "random_users": False,
    "power": "peak",
}
# Every record has these sums. Those of early releases lack the others.
FIRST_SUMS = ("rates", "squares", "shares", "effort")
RECORD = "sweep.json"
VARY_RECORD = "vary.json"
ADVICE = "Choose another folder, or delete this one."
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
    "needed_snr_db.png",
    "needed_snr_db.pdf",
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


def _unknown_sums(settings: Settings) -> dict[str, Any]:
    """Return NaN in the shape of each sum that a record may lack."""
    zeros = Sums.zero(settings)._asdict()
    return {name: np.full_like(zeros[name], np.nan) for name in zeros if name not in FIRST_SUMS}


def _damaged(path: Path) -> ValueError:
    return ValueError(f"{path} is damaged. {ADVICE}")


def _read(folder: Path, name: str) -> dict[str, Any] | None:
    """Return the folder's record of this name, or None if it holds no results at all."""
    path = folder / name
    if not path.exists():
        if name == RECORD and (folder / VARY_RECORD).exists():
            raise ValueError(f"{folder} holds a sweep with vary. {ADVICE}")
        if name == VARY_RECORD and (folder / RECORD).exists():
            raise ValueError(f"{folder} holds a sweep without vary. {ADVICE}")
        if found := [result for result in RESULTS if (folder / result).exists()]:
            raise ValueError(f"{folder} holds {found[0]} but no {name} to match it to. {ADVICE}")
        return None
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        found_format = record["format"]
    except (ValueError, KeyError, TypeError):
        raise _damaged(path) from None
    if found_format != FORMAT:
        raise ValueError(f"{path} has format {found_format}; this release reads {FORMAT}. {ADVICE}")
    return record


def subfolders(folder: Path, variation: Variation) -> list[Path]:
    """Return the folder for each value. Values may be added to those of an earlier call."""
    if record := _read(folder, VARY_RECORD):
        name, values = record.get("name"), record.get("values")
        if not isinstance(values, list):
            raise _damaged(folder / VARY_RECORD)
        if name != variation.name or any(value not in variation.values for value in values):
            raise ValueError(
                f"{folder} holds a sweep that varies {name} over {values}, and values can only be "
                f"added to those. {ADVICE}"
            )
    texts = map(variation.text, range(len(variation.values)))
    return [folder / quote(text, safe="=,+") for text in texts]


def save_variation(folder: Path, variation: Variation) -> None:
    write_whole(folder / VARY_RECORD, json.dumps({"format": FORMAT, **variation._asdict()}) + "\n")


class Record:
    """The sweep.json of one plain sweep. `top` is the folder that the user named."""

    def __init__(self, folder: Path, request: Request, top: Path) -> None:
        self.folder = folder
        self._top = top
        self._request = request
        self._settings = settings = request.settings
        # The user's functions, by their positions among the curves.
        self._signatures = {
            position: signature(settings, request.pool, curve)
            for position, curve in enumerate(settings.curves)
            if isinstance(curve.method, OwnFunction)
        }

    def save(self, done: int, sums: Sums) -> None:
        record = {
            "format": FORMAT,
            "settings": self._settings.as_json() | {"functions": list(self._signatures.values())},
            "channel_file": self._request.source,
            "versions": _versions(),
            "tasks": task_count(self._settings),
            "tasks_done": done,
            "sums": {name: values.tolist() for name, values in sums._asdict().items()},
        }
        fields = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in record.items())
        self.folder.mkdir(exist_ok=True)
        write_whole(self.folder / RECORD, "{\n" + ",\n".join(fields) + "\n}\n")

    def resume(self) -> tuple[int, Sums]:
        """Return the number of finished tasks and their sums. Refuse a folder of another sweep."""
        settings, zeros = self._settings, Sums.zero(self._settings)
        record = _read(self.folder, RECORD)
        if record is None:
            return 0, zeros
        damaged = _damaged(self.folder / RECORD)
        try:
            stored, done = FIRST_SETTINGS | dict(record["settings"]), int(record["tasks_done"])
            functions = list(stored["functions"])
            versions = dict(record["versions"])
            saved = {name: np.array(values, float) for name, values in record["sums"].items()}
            sums = Sums(**_unknown_sums(settings) | saved)
        except (ValueError, KeyError, TypeError, AttributeError):
            raise damaged from None

        self._refuse_changes("a sweep with different settings", stored, settings.as_json())
        if 0 < done < task_count(settings):
            now = {name: _versions()[name] for name in ("onebitpsk", "numpy")}
            self._refuse_changes("an unfinished sweep from other versions", versions, now)
        shapes_fit = all(a.shape == b.shape for a, b in zip(sums, zeros, strict=True))
        counts_fit = 0 <= done <= task_count(settings) and len(functions) == len(self._signatures)
        if not (shapes_fit and counts_fit):
            raise damaged
        for position, stored_signature in zip(self._signatures, functions, strict=True):
            self._check_function(position, stored_signature, sums.unrepeatable[position] > 0)
        if done and (release := versions.get("onebitpsk")) != __version__:
            warnings.warn(
                f"{self._top} keeps the figures of release {release}. Sweep into a new folder to "
                "get those of this release, with any corrections",
                stacklevel=1,
            )
        return done, sums

    def _refuse_changes(self, what: str, old: dict[str, Any], new: dict[str, Any]) -> None:
        changes = [f"{k} {old.get(k)}, not {v}" for k, v in new.items() if old.get(k) != v]
        if changes:
            raise ValueError(f"{self._top} holds {what}: {'; '.join(changes)}. {ADVICE}")

    def _check_function(self, position: int, stored: Any, was_unrepeatable: bool) -> None:
        """Refuse a function that has changed, and warn if there is no way to tell."""
        curve, now = self._settings.curves[position], self._signatures[position]
        if isinstance(stored, str):  # up to release 1.3.0, a digest of the function's code
            reason = "the release that made this folder did not record its output"
        elif are_alike(now, stored):
            return
        elif was_unrepeatable and not are_alike(
            now, signature(self._settings, self._request.pool, curve)
        ):
            reason = "its output differs from call to call"
        else:
            raise ValueError(
                f"{self._top} holds a sweep with different settings: functions have changed, as "
                f"{curve.label} now gives other levels for the same input. {ADVICE}"
            )
        warnings.warn(
            f"the figures in {self._top} cannot be matched to {curve.label}, as {reason}. If the "
            "function or its weights have changed, sweep into a new folder",
            stacklevel=1,
        )
