"""Imports go one way, as docs/contributing.md says, and the code says what it is for."""

import ast
import graphlib
import importlib.util
import inspect
import re
from collections import Counter, defaultdict
from copy import deepcopy

import pytest

import causalbound

from .test_examples import ROOT

# Those of named tuples and Dask, and a module that every folder shares.
OTHERS = {"_replace", "_fields", "_asdict", "_meta", "_limits"}
# What the readers need from pandas' accessors and NetworkX's views.
OF_LIBRARIES = {"inputs": {"_parent", "_graph", "_viewer"}}


def imports():
    found = {}
    for path in (ROOT / "causalbound").rglob("*.py"):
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
        if name.split(".")[1].startswith("_"):
            continue
        folders = {
            module.split(".")[1] for module in used if not module.split(".")[1].startswith("_")
        }
        assert folders <= set(order[: order.index(name.split(".")[1]) + 1]), name


def test_there_are_no_cycles():
    modules = imports()
    assert set(graphlib.TopologicalSorter(modules).static_order()) >= set(modules)


def test_no_public_name_shadows_a_folder():
    assert not {path.name for path in (ROOT / "causalbound").iterdir()} & (
        set(causalbound.__all__) - {"datasets"}
    )


def test_every_class_and_every_imported_function_says_what_it_is_for():
    trees = {p: ast.parse(p.read_text("utf-8")) for p in (ROOT / "causalbound").rglob("*.py")}
    nodes = [node for tree in trees.values() for node in ast.walk(tree)]
    imported = {a.name for n in nodes if isinstance(n, ast.ImportFrom) and n.level for a in n.names}
    silent = [
        f"{path.relative_to(ROOT)}: {node.name}"
        for path, tree in trees.items()
        for node in tree.body
        if isinstance(node, ast.ClassDef)
        or (isinstance(node, ast.FunctionDef) and node.name in imported)
        if not ast.get_docstring(node)
    ]
    assert not silent


def test_the_help_on_each_public_function_describes_every_argument():
    for name in causalbound.__all__:
        if inspect.isfunction(function := getattr(causalbound, name)):
            entries = re.findall(r"^([\w*, ]+)\n {4}(\S.*)", inspect.getdoc(function), re.M)
            described = {each.strip("* ") for names, _ in entries for each in names.split(",")}
            assert described >= set(inspect.signature(function).parameters), name
            assert not [text for _, text in entries if text.startswith(("...", "As for"))], name


def private_reads(sources):
    """Each read of another object's private member that the reader's own folder does not define."""
    defined, reads = defaultdict(set, deepcopy(OF_LIBRARIES)), []
    for path, source in sources.items():
        folder = path.split("/")[0]
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Attribute(value=ast.Name(id="self" | "cls"), ctx=ast.Store()):
                    defined[folder].add(node.attr)
                case ast.Attribute(value=ast.Name(id="self" | "cls")):
                    pass
                case ast.Attribute(attr=name) | ast.alias(name=name):
                    reads.append((folder, name, f"{path}:{node.lineno}"))
                case ast.Call(
                    func=ast.Name(id="getattr" | "hasattr"), args=[_, ast.Constant(), *_]
                ):
                    reads.append((folder, node.args[1].value, f"{path}:{node.lineno}"))
                case ast.FunctionDef(name=name) | ast.ClassDef(name=name):
                    defined[folder].add(name)
                case ast.Name(id=name, ctx=ast.Store()):
                    defined[folder].add(name)
    return [
        f"{place} {name}"
        for folder, name, place in reads
        if re.match("_[^_]", name) and name not in defined[folder] | OTHERS
    ]


def package_sources():
    paths = (ROOT / "causalbound").rglob("*.py")
    return {p.relative_to(ROOT / "causalbound").as_posix(): p.read_text("utf-8") for p in paths}


def test_no_folder_reads_the_private_members_of_another():
    assert private_reads(package_sources()) == []


@pytest.mark.parametrize(
    "line", ["fit._spec.alpha", "self.fit._spec", "getattr(fit, '_spec', 0)", "from a import _spec"]
)
def test_such_a_read_is_caught(line):
    owner = {"a/x.py": "class Fit:\n    def __init__(self): self._spec = 1"}
    assert private_reads(owner | {"b/y.py": line}) == ["b/y.py:1 _spec"]
    assert private_reads(owner | {"a/y.py": line}) == []


def test_no_two_classes_have_one_name():
    names = Counter(re.findall(r"^class (\w+)", "".join(package_sources().values()), re.M))
    assert [name for name, times in names.items() if times > 1] == []
