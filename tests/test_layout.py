"""Imports go one way, as docs/contributing.md says."""

import ast
import graphlib
import importlib.util
import re

from .test_examples import ROOT


def imports():
    found = {}
    for path in (ROOT / "causalbound").glob("*/**/*.py"):
        name = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        nodes = [
            n
            for n in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(n, ast.ImportFrom) and n.level
        ]
        found[name] = {
            importlib.util.resolve_name(
                "." * node.level + (node.module or alias.name), name.rpartition(".")[0]
            )
            for node in nodes
            for alias in node.names
        }
    return found


def test_each_folder_imports_only_from_those_above_it_in_the_map():
    order = re.findall(
        r"^\| `(\w+)/`", (ROOT / "docs" / "contributing.md").read_text("utf-8"), re.M
    )
    for name, used in imports().items():
        folders = {
            module.split(".")[1] for module in used if not module.split(".")[1].startswith("_")
        }
        assert folders <= set(order[: order.index(name.split(".")[1]) + 1]), name


def test_there_are_no_cycles():
    modules = imports()
    assert set(graphlib.TopologicalSorter(modules).static_order()) >= set(modules)
