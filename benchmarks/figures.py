"""The pictures of the page "Figures for a paper", made by that page's own code."""

import os
import re
from pathlib import Path

import matplotlib

from .page import DOCS, Section


def pictures() -> Section:
    blocks = re.findall(r"^```python\n(.*?)^```", (DOCS / "figures.md").read_text(), re.S | re.M)
    folder, start = DOCS / "images/figures", Path.cwd()
    folder.mkdir(exist_ok=True)
    os.chdir(folder)
    try:
        with matplotlib.rc_context({"savefig.dpi": 130, "backend": "agg"}):
            exec("\n".join(blocks).replace('.pdf"', '.png"'), {})
    finally:
        os.chdir(start)
    yield f"The pictures are in {folder}."
