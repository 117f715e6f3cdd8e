"""Every block definition, through Companion's own compiler."""

import inspect
import re
import sys

import numpy as np
import pytest
import yaml
from gnuradio import onebitpsk as package
from gnuradio.onebitpsk.framing.payload.code_rates import CODE_RATES_BY_NAME
from gnuradio.onebitpsk.precoders.methods import METHODS, OPTIONS

from processes import compile_flowgraphs, execute, free_address
from support import ROOT, rayleigh

pytestmark = pytest.mark.slow

DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted((ROOT / "grc").iterdir())
}
STATES = {"coordinate": [8, 8], "rotation": 0, "state": "enabled"}


def test_every_block_method_and_option_is_in_companion():
    blocks = [
        name
        for name in package.__all__
        if name.islower() and inspect.isclass(getattr(package, name))
    ]
    plain = {name for name, definition in DEFINITIONS.items() if "value" not in definition}
    assert plain == {f"onebitpsk_{name}" for name in blocks}
    parameters = {p["id"]: p for p in DEFINITIONS["onebitpsk_precoder"]["parameters"]}
    assert parameters["method"]["options"] == ["auto", *METHODS]
    assert set(OPTIONS) <= set(parameters)
    for build in (METHODS["iht"].build.func, METHODS["relax-descent"].build):
        for name, default in build.__kwdefaults__.items():
            if name not in ("kernel", "equal_margins", "snr_db"):  # Python has no default SNR
                assert parameters[name]["default"] == str(default)


def with_variables(definition, folder):
    """A flowgraph in which each parameter is a variable of its own name; numbers are floats."""
    np.save(folder / "h.npy", rayleigh(0, 16, 128))
    values, blocks, connections = {}, [], []

    def add(name, kind, **parameters):
        blocks.append({"name": name, "id": kind, "parameters": parameters, "states": STATES})

    for parameter in definition["parameters"]:
        name, value, dtype = parameter["id"], parameter["default"], parameter["dtype"]
        if name == "num_users" and "multiplicity" in str(definition):
            value = 1
        if dtype in ("string", "file_open"):
            value = repr(
                {"path": str(folder / "h.npy"), "address": free_address()}.get(name, value)
            )
        if dtype != "enum" and name != "window":  # Companion reserves that name
            values[name] = repr(float(value)) if dtype == "real" else value
            add(name, "variable", value=values[name])
    add("tested", definition["id"], **{name: name for name in values})
    namespace = {name: eval(value, {"onebitpsk": package}) for name, value in values.items()}

    # The other ends of its ports, and a stream so that a flowgraph of one variable is valid.
    ends = {"inputs": "blocks_null_source", "outputs": "blocks_null_sink"}
    for side, kind in ends.items():
        add(side, kind)
        for index, port in enumerate(definition.get(side, [])):
            name, stream = f"{side}_{index}", port["domain"] == "stream"
            if stream:
                vlen = str(eval(port.get("vlen", "1").strip("${} "), dict(namespace)))
                add(name, kind, type=port["dtype"], vlen=vlen)
                pair = [[name, "0"], ["tested", str(index)]]
            elif not port.get("optional"):
                add(name, "blocks_message_strobe")
                pair = [[name, "strobe"], ["tested", port["id"]]]
            else:
                continue
            connections.append(
                [end for half in pair[:: 1 if side == "inputs" else -1] for end in half]
            )
    connections.append(["inputs", "0", "outputs", "0"])
    options = {
        "id": f"graph_{definition['id']}",
        "generate_options": "no_gui",
        "output_language": "python",
    }
    graph = {"options": {"parameters": options, "states": STATES}, "blocks": blocks}
    graph |= {"connections": connections, "metadata": {"file_format": 1}}
    path = folder / f"{definition['id']}.grc"
    path.write_text(yaml.safe_dump(graph))
    return path


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("programs")
    compile_flowgraphs([with_variables(own, folder) for own in DEFINITIONS.values()], folder)
    return folder


@pytest.mark.parametrize("name", DEFINITIONS)
def test_variables_may_have_the_parameters_names_and_sliders_may_send_anything(name, programs):
    definition = DEFINITIONS[name]
    callbacks = "".join(definition["templates"].get("callbacks", []))
    changing = [p["id"] for p in definition["parameters"] if f"${{{p['id']}}}" in callbacks]
    program = f"""
from graph_{name} import graph_{name}
top = graph_{name}()
for name in {changing}:
    change, value = getattr(top, "set_" + name), getattr(top, name)
    change((0.01 if name == "doppler" else 1.0) if isinstance(value, float) else value)
    print("then", name, flush=True)
    change(float("nan"))
    change(value)"""
    result = execute(sys.executable, "-c", program, cwd=programs)
    log = result.stdout + result.stderr
    assert log.count("Keeping the previous") == len(changing)
    assert all(f"Keeping the previous {name}." in log for name in changing)


def test_every_code_rate_is_in_companion():
    parameters = {p["id"]: p for p in DEFINITIONS["onebitpsk_base_station"]["parameters"]}
    assert parameters["code"]["options"] == [repr(name) for name in ("auto", *CODE_RATES_BY_NAME)]


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_help_explains_every_field_and_no_other(name):
    definition = DEFINITIONS[name]
    entries = definition["documentation"].partition("Parameters:\n")[2]
    explained = ", ".join(re.findall(r"^    (\S[^:]*):", entries, re.MULTILINE)).split(", ")
    assert sorted(explained) == sorted(field["label"] for field in definition["parameters"])
