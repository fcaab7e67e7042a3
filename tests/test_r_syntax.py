"""Code that a message suggests goes through `syntax`, so that a user of R is shown R."""

import ast
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "causalbound"
PYTHON_ONLY = re.compile(
    r"""
    (=|\bbe\ |\bor\ |\b(Say|Pass|it)\ )(True|False|None)\b
    | (\ to\ |\ with\ |\ be\ |\()NaN\b
    | \w=[\[{] | as\ in\ \[ | \ \(lo,\ hi\) | \b(limits|coords)=\( | \(\{
    | \b(pd|np)\.[A-Za-z]
    | \bdata\.(?!frame)\w+[(\[]
    | \.(isin|dt|cat|loc|iloc|astype|plot)\b[.(\[]
    | \b(to_frame|to_numpy|set_index|reset_index|dropna|fillna|drop_duplicates|melt|explode)\(
    | \b(keep_default_na|index_col|skiprows|decimal|thousands|convert_categoricals)=
    | (?<![\w.])(effects|assign|plan|simulate|compare|C)\(\)
    | \bconf_int\b | \ba\ dict\b
    """,
    re.VERBOSE,
)
# R evaluates its own formulas, and has no Dask frames and no docstrings.
UNREACHED = {"partitioned", "on_dask", "rewrite.py", "_parameters.py"}
# These messages are about inputs that R cannot send: an index, a function, or a Python type.
NOT_FROM_R = (
    "Call reset_index() on it",
    "or call reset_index(drop=",
    "Stata or SPSS file with convert_categoricals=",
    "There is no mean (NaN)",
    "pass .to_numpy() if its rows",
    "a dict of neighbors",
    "a dict of columns",
    "pd.DataFrame(matrix",
    "data.compute()",
    "as with np.nanmean",
    "Two scenarios have the same name",
)


def texts(node):
    """Each string with its line, but for docstrings and what is put in the reader's syntax."""
    match node:
        case ast.Expr(value=ast.Constant()) | ast.Call(func=ast.Name(id="syntax" | "as_typed")):
            return
        case ast.Constant(value=str(text)):
            yield node.lineno, text
    for child in ast.iter_child_nodes(node):
        yield from texts(child)


def python_only(source):
    return [
        (line, found[0].strip(), text)
        for line, text in texts(ast.parse(source))
        if " " in text and not any(words in text for words in NOT_FROM_R)
        if (found := PYTHON_ONLY.search(text))
    ]


def test_no_message_suggests_python_to_a_user_of_r():
    found = [
        f"{path.relative_to(PACKAGE)}:{line}: {code} in {text!r}"
        for path in sorted(PACKAGE.rglob("*.py"))
        if not UNREACHED.intersection(path.relative_to(PACKAGE).parts)
        for line, code, text in python_only(path.read_text("utf-8"))
    ]
    assert not found, "\n".join(["Write these with syntax(python, r):", *found])


@pytest.mark.parametrize(
    "advice",
    ["Pass joint=True.", "Set it to NaN.", "Use pd.cut.", "See effects().", "Try counts=[1, 2]."],
)
def test_a_new_message_is_caught_until_it_uses_syntax(advice):
    assert python_only(f'raise Refusal(f"{{name}} is wrong. {advice}")')
    assert not python_only(f'raise Refusal("It is wrong. " + syntax("{advice}", "Do so in R."))')
    assert not python_only(f'def f():\n    """{advice}"""')
