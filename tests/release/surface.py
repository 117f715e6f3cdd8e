"""The public surface of the installed package, as plain data. Run it to pin a release."""

import inspect
import json
from pathlib import Path

import yaml
from gnuradio import onebitpsk
from gnuradio.onebitpsk.cli import _parser
from gnuradio.onebitpsk.cli.installed import blocks_folder
from gnuradio.onebitpsk.precoders.methods import METHODS, OPTIONS


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(kind):
    own = (base for base in kind.__mro__ if base.__module__.startswith(onebitpsk.__name__))
    hooks = {"start", "stop", "forecast", "general_work", "to_basic_block"}
    return {name for base in own for name in vars(base) if name[0] != "_"} - hooks


def calls():
    found = {}
    for name in onebitpsk.__all__:
        value = getattr(onebitpsk, name)
        if callable(value):
            found[name] = parameters(value)
        for member in sorted(members(value)) if inspect.isclass(value) else ():
            method = getattr(value, member)
            found[f"{name}.{member}"] = parameters(method) if callable(method) else []
    return found


def flags():
    commands = _parser()._subparsers._group_actions[0].choices
    return {
        f"{name} {(action.option_strings or [action.dest])[-1]}": action.default
        for name, parser in commands.items()
        for action in parser._actions
        if action.dest not in ("help", "jobs")
    }


def companion():
    found = {}
    for path in sorted(blocks_folder().glob("onebitpsk_*.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = [parameter["id"] for parameter in block["parameters"]]
        for side in ("inputs", "outputs"):
            ports = block.get(side, [])
            found[block["id"]] += [
                f"{side} {port.get('id', index)} {port.get('dtype')}"
                for index, port in enumerate(ports)
            ]
    return found


def companion_defaults():
    """A saved flowgraph that omits a parameter gets its default, so these are promised too."""
    blocks = map(yaml.safe_load, map(Path.read_text, sorted(blocks_folder().glob("onebitpsk_*"))))
    return {b["id"]: {p["id"]: p.get("default") for p in b["parameters"]} for b in blocks}


def surface():
    tables = {"methods": list(METHODS), "options": list(OPTIONS)}
    return {
        "calls": calls(),
        "flags": flags(),
        "lists": companion() | tables,
        "companion_defaults": companion_defaults(),
    }


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n'
        + ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        for part, rows in surface().items()
    )
    print("{" + "\n},\n".join(parts) + "\n}}")
