"""docs/warnings.md quotes every warning that the source can raise, and nothing else.

Each place that can warn is read as the texts that it can give, with GAP for whatever is known only
at run time. Each of those texts must hold a quote from the page.
"""

import ast
import re
from collections import defaultdict
from itertools import product
from pathlib import Path
from textwrap import dedent

import pytest

ROOT = Path(__file__).resolve().parents[1]
GAP = "…"
FEWEST_WORDS, MOST_PLACES = 3, 3
# These files define the ways to warn, and pass on what others wrote.
PASS_ON = {"causalbound/_messages.py", "r_bridge/R/conditions.R"}
# These remarks are made by the same call as a warning.
REMARKS = ("Only one unit reached",)

R_STRING = r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'"""
# A call, perhaps as in (if (x) doubt else fail)(...); or a function that returns notes as text.
R_WARNS = r"\b(?:doubt|caution|warning)(?: else \w+)?\)?(?=\()|\w+_notes <- function\(.*?\) (?=\{)"


def name_of(node):
    return getattr(node, "id", None) or getattr(node, "attr", None)


def message_of(call):
    """The expression for a call's text, if the call can make a warning."""
    name = name_of(call.func)
    given = dict(zip(("text", "doubt"), call.args, strict=False))
    given |= {keyword.arg: keyword.value for keyword in call.keywords}
    if name in ("warn", "warn_now"):
        return given.get("text", given.get("message", call))
    raises_doubt = name == "but" and any(k.arg == "doubt" for k in call.keywords)
    if (name == "Note" or raises_doubt) and getattr(given.get("doubt"), "value", 1) is not False:
        return given.get("text", call)
    return None


class Package:
    """Python sources, by path, in which text is followed back to where it was written."""

    def __init__(self, sources):
        self.calls, self.functions, self.bindings = [], defaultdict(list), defaultdict(list)
        self.modules = [ast.parse(source) for source in sources.values()]
        for path, module in zip(sources, self.modules, strict=True):
            self._index(module, path, ())

    def _index(self, node, path, scopes):
        node.path, node.scopes = path, scopes
        if isinstance(node, ast.Call):
            self.calls.append(node)
        elif isinstance(node, ast.FunctionDef) and len(scopes) == 1:
            self.functions[node.name].append(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign | ast.AugAssign | ast.NamedExpr):
            for target in getattr(node, "targets", None) or [node.target]:
                if isinstance(target, ast.Name) and node.value:
                    self.bindings[scopes[-1], target.id].append((node, node.value))
        elif isinstance(node, ast.For | ast.comprehension):
            for target in ast.walk(node.target):
                if isinstance(target, ast.Name):
                    self.bindings[scopes[-1], target.id].append((node, node.iter))
        if isinstance(node, ast.Module | ast.FunctionDef | ast.ListComp | ast.GeneratorExp):
            scopes = (*scopes, node)
        for _, field in ast.iter_fields(node):
            for child in field if isinstance(field, list) else [field]:
                if isinstance(child, ast.AST) and not isinstance(child, ast.expr_context):
                    child.parent, child.block = node, field
                    self._index(child, path, scopes)

    def warnings(self):
        """Each place that can warn, with each text that it can give."""
        return [
            (f"{call.path}:{call.lineno}", text)
            for call in self.calls
            if (message := message_of(call))
            for text in self.texts(message) or [GAP]
        ]

    def texts(self, node, seen=()):
        """What an expression can say. ``seen`` ends a search that comes back on itself."""
        if node in seen:
            return []
        seen = (*seen, node)
        match node:
            case ast.Constant(value=str(text)):
                return [text] if text else []
            case ast.JoinedStr(values=parts):
                return joined(self.texts(part, seen) for part in parts)
            case ast.BinOp(op=ast.Add()):
                return joined(self.texts(part, seen) for part in (node.left, node.right))
            case ast.Name():
                return self._variable(node, seen)
            case ast.FormattedValue(value=value) | ast.Starred(value=value):
                options = [value]
            case ast.IfExp():
                options = [node.body, node.orelse]
            case ast.BoolOp(values=options) | ast.List(elts=options) | ast.Tuple(elts=options):
                pass
            case ast.Call(func=ast.Attribute(value=value, attr="format" | "strip")):
                options = [value]
            case ast.Call(func=ast.Attribute(), args=[argument]):
                options = [argument]
            case ast.Call(func=ast.Name(id=name)):
                options = self._returned(name, node.path)
            case _:
                options = []
        return list(dict.fromkeys(text for each in options for text in self.texts(each, seen)))

    def _returned(self, name, path):
        """What the function of this name returns or yields. One in the same file comes first."""
        functions = [f for f in self.functions[name] if f.path == path] or self.functions[name]
        return [
            node.value
            for function in functions
            for node in ast.walk(function)
            if isinstance(node, ast.Return | ast.Yield) and node.value
        ]

    def _variable(self, use, seen):
        """Goes back through the assignments, as far as one that is sure to have run."""
        # A constant may have been imported from any module.
        scopes = [*reversed(use.scopes), *(self.modules if use.id.isupper() else [])]
        scope = next((each for each in scopes if self.bindings[each, use.id]), None)
        blocks, node = [], use
        while not isinstance(node, ast.Module):
            blocks.append(node.block)
            node = node.parent
        found, added = [], []
        for binding, value in reversed(self.bindings[scope, use.id]):
            is_loop = isinstance(binding, ast.For | ast.comprehension)
            if scope is use.scopes[-1] and not is_loop and binding.end_lineno > use.lineno:
                continue
            on_the_way = any(binding.block is block for block in blocks)
            if not isinstance(binding, ast.AugAssign):
                found += joined([self.texts(value, seen), *added])
                if on_the_way:
                    break
            elif on_the_way or not isinstance(binding.block[-1], ast.Return):
                added.insert(0, self.texts(value, seen))
        return [text for text in found if text != GAP]


def joined(parts):
    return ["".join(pieces) for pieces in product(*(part or [GAP] for part in parts))]


def python_warnings(sources):
    return Package(sources).warnings()


def r_warnings(path, source):
    """Each place that can warn, with the strings between its brackets."""
    code = re.sub(f"{R_STRING}|#.*", lambda found: re.sub(".", " ", found[0]), source)
    for start in re.finditer(R_WARNS, code):
        end, depth = start.end() + 1, 1
        while depth:
            depth += (code[end] in "({") - (code[end] in ")}")
            end += 1
        pieces = re.findall(rf"({R_STRING})|#.*|(\w+)", source[start.end() : end])
        text = "".join(string[1:-1] or (GAP if name else "") for string, name in pieces)
        line = code.count("\n", 0, start.start()) + 1
        yield f"{path}:{line}", text


def read(folder, pattern):
    files = {path.relative_to(ROOT).as_posix(): path for path in (ROOT / folder).rglob(pattern)}
    return {name: files[name].read_text("utf-8") for name in sorted(files.keys() - PASS_ON)}


def missing(warnings, quotes):
    """The first text at each place that holds none of the quotes."""
    found = {}
    for place, text in warnings:
        if not any(quote in text for quote in quotes):
            found.setdefault(place, text)
    return found


@pytest.fixture(scope="module")
def warnings():
    found = python_warnings(read("causalbound", "*.py"))
    for path, source in read("r_bridge/R", "*.R").items():
        found += r_warnings(path, source)
    return [(place, text) for place, text in found if not text.startswith(REMARKS)]


@pytest.fixture(scope="module")
def quotes():
    return re.findall("“(.*?)”", (ROOT / "docs" / "warnings.md").read_text("utf-8"))


def test_every_warning_is_on_the_page(warnings, quotes):
    lines = [f"{place}: {text}" for place, text in missing(warnings, quotes).items()]
    assert not lines, "\n".join(["Quote these in docs/warnings.md, between “ and ”:", *lines])


def test_every_quote_is_from_a_warning(warnings, quotes):
    stale = [quote for quote in quotes if not any(quote in text for _, text in warnings)]
    assert not stale, f"No warning says {stale}. Correct docs/warnings.md."


def test_no_quote_is_vague_enough_to_excuse_other_warnings(warnings, quotes):
    whole = {text.strip(f"{GAP}. ") for _, text in warnings}
    for quote in quotes:
        places = sorted({place for place, text in warnings if quote in text})
        assert len(quote.split()) >= FEWEST_WORDS or quote in whole, f"“{quote}” is too short."
        assert len(places) <= MOST_PLACES, f"“{quote}” fits too many warnings: {places}"


@pytest.mark.parametrize(
    "line",
    [
        'Note("The moon is full.")',
        'Note(text=f"The {body} is " + state, doubt=n > 3)',
        "Note(ADVICE.format(n), n > 3)",
        "warn_now(text)",
        "warnings.warn(why(), CausalBoundWarning)",
        'Note(known if n else "The moon is full.")',
    ],
)
def test_a_new_warning_is_caught_until_it_is_quoted(line):
    source = dedent(f"""\
        from .words import ADVICE
        def why():
            return "The moon is full."
        def check(n):
            known = text = "The tide is high."
            notes = [Note(text), Note("Only a remark.", doubt=False)]
            body = "moon"
            state = "full."
            text = "The moon"
            text += " is full."
            {line}
        """)
    found = python_warnings({"new.py": source, "words.py": 'ADVICE = "The moon is full {} times."'})
    assert list(missing(found, ["tide is high"])) == ["new.py:11"]
    assert not missing(found, ["tide is high", "moon is full"])


@pytest.mark.parametrize("line", ["Note(row.words)", "note.but(doubt=True)"])
def test_a_warning_whose_words_cannot_be_found_is_caught(line):
    assert missing(python_warnings({"new.py": line}), ["tide is high"]) == {"new.py:1": GAP}


@pytest.mark.parametrize("call", ["doubt", "caution", "warning", "(if (n) doubt else fail)"])
def test_a_new_warning_in_r_is_caught(call):
    source = f'# No doubt(here).\n{call}("The moon ", "is full :) on ", n)\nfail("An error.")'
    found = r_warnings("new.R", source)
    assert missing(found, ["tide is high"]) == {"new.R:2": f"The moon is full :) on {GAP}"}
