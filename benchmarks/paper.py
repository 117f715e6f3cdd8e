"""The figures of docs/paper.md."""

import shutil
import subprocess
import tempfile
from pathlib import Path

from .link import COMMAND
from .page import DOCS, Section


def figures() -> Section:
    """Redraw the page's figures, and give the table that its text must agree with."""
    with tempfile.TemporaryDirectory() as folder:
        yield subprocess.check_output([*COMMAND, "paper", "--out", folder], text=True)
        for figure in Path(folder).glob("*.png"):
            shutil.copy(figure, DOCS / f"images/paper_{figure.name}")
