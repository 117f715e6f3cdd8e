"""Follows the tutorial: its flowgraphs are built from the settings that its tables name.

Only the blocks' kinds and the wires, which the page shows as pictures, come from the examples.
"""

import ast
import os
import re
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import gr

from processes import compile_flowgraphs, execute
from support import ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text()
LINK, BETTER_METHOD, STATIONS, LOW_SNR = re.findall(r"^\| Block .*\n.*\n((?:\|.*\n)+)", PAGE, re.M)
DEFINITION_FOLDERS = ROOT / "grc", Path(gr.prefix(), "share/gnuradio/grc/blocks")
CAPTIONS = {"title", "comment"}  # of the examples; a reader need not type them
COUNT_ERRORS = """
import time
from PyQt5 import Qt
from tutorial_link import tutorial_link
application = Qt.QApplication([])
top = tutorial_link()
top.start()
while top.errors.symbols < 30_000:
    time.sleep(0.05)
top.stop()
top.wait()
print(top.errors.ser)"""

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not gr.version().startswith("3.10.5"),
        reason="other releases label some stock blocks otherwise",
    ),
]


def definition(kind):
    paths = (folder / f"{kind}.block.yml" for folder in DEFINITION_FOLDERS)
    return yaml.safe_load(next(filter(Path.exists, paths)).read_text())


def example(name):
    return yaml.safe_load((ROOT / f"examples/{name}.grc").read_text())


def blocks_by_label(graph):
    """Return the blocks with their definitions, but for the variable of every new canvas."""
    pairs = [(graph["options"], definition("options"))]
    pairs += [(own, definition(own["id"])) for own in graph["blocks"] if own["id"] != "variable"]
    return {kind["label"]: (block, kind) for block, kind in pairs}


def rows(table):
    """Return each block's settings, by the labels that Companion shows."""
    cells = (line.split("|")[1:3] for line in table.splitlines())
    return {name.strip(): re.findall(r"(\w[^`:,]*): `([^`]*)`", text) for name, text in cells}


def change_settings(graph, table):
    blocks = blocks_by_label(graph)
    for name, settings in rows(table).items():
        block, kind = blocks[name]
        for label, value in settings:
            if label == "ID" and name == "Options":
                block["parameters"]["id"] = value
            elif label == "ID":
                block["name"] = value
            else:
                (field,) = (own for own in kind["parameters"] if own.get("label") == label)
                menu = dict(
                    zip(field.get("option_labels", ()), field.get("options", ()), strict=False)
                )
                block["parameters"][field["id"]] = menu.get(value, value)


def built(name, *tables):
    """Return the flowgraph that has every default, except for what the tables change."""
    graph = example(name)
    for block, _ in blocks_by_label(graph).values():
        kept = CAPTIONS | {"output_language"}
        block["parameters"] = {k: v for k, v in block["parameters"].items() if k in kept}
    for table in tables:
        change_settings(graph, table)
    return graph


def save(graph, folder):
    path = folder / f"{graph['options']['parameters']['id']}.grc"
    path.write_text(yaml.safe_dump(graph))
    return path


def run_commands(containing, folder):
    """Run the page's block of commands that has this text, but for opening Companion."""
    (script,) = (code for code in re.findall(r"```sh\n([^`]*)```", PAGE) if containing in code)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = script.replace("onebitpsk grc\n", "")
    return execute("bash", "-e", "-c", script, cwd=folder, env={"PATH": path}).stdout


@pytest.mark.parametrize(("name", "table"), [("tutorial_link", LINK), ("tutorial_file", STATIONS)])
def test_the_page_names_every_block_and_setting_of_its_example(name, table):
    assert set(rows(table)) == set(blocks_by_label(example(name)))
    assert built(name, table) == example(name)


@pytest.mark.parametrize(("changes", "which"), [((), 0), ((BETTER_METHOD,), 1)], ids=["1", "2"])
def test_the_link_has_the_error_rate_on_the_page(changes, which, tmp_path):
    compile_flowgraphs([save(built("tutorial_link", LINK, *changes), tmp_path)], tmp_path)
    output = execute(sys.executable, "-c", COUNT_ERRORS, cwd=tmp_path).stdout
    stated = re.findall(r"The SER [a-z ]+ near (0\.\d+)", PAGE)[which]
    assert float(output.splitlines()[-1]) == pytest.approx(float(stated), rel=0.2)


def test_the_sweep_ranks_the_methods_as_the_page_does(tmp_path):
    output = run_commands("onebitpsk sweep", tmp_path)
    needed = {name: float(db) for name, db in re.findall(r"^(\S+) +([\d.]+) dB", output, re.M)}
    assert needed == pytest.approx({"zf": 7.3, "relax-descent": 9.9, "iht-bf": 16}, abs=0.2)
    assert (tmp_path / "curves/ser.png").exists()


def test_the_file_comes_through_and_the_code_rate_adapts(tmp_path):
    run_commands("seq ", tmp_path)
    statuses = []
    for changes in (), (LOW_SNR,):
        save(built("tutorial_file", STATIONS, *changes), tmp_path)
        *_, status, verdict = run_commands("cmp ", tmp_path).splitlines()
        assert verdict == "The file came through."
        statuses.append(ast.literal_eval(status))
    strong, weak = statuses
    assert (tmp_path / "received.txt").stat().st_size == 60_000
    assert [strong["code"], weak["code"]] == re.findall(r"`'code': '(.*?)'`", PAGE)
    assert strong["sinr_db"] == pytest.approx(27, abs=1)
    assert weak["frame"] > 2 * strong["frame"]
