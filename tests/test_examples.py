"""Every vignette, and every example in the README and the manual, runs."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from matplotlib import pyplot

from causalbound import __version__

from .conftest import REAL_DATA

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TABLES = ROOT / "vignettes" / "paper_tables.py"
# The paper's tables run below on the real schools, where those are at hand.
VIGNETTES = sorted(set(TABLES.parent.glob("*.py")) - ({TABLES} if REAL_DATA.exists() else set()))


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a script in a folder of its own, and gives what it printed."""

    def run(script, *arguments):
        if "__main__" in script.read_text("utf-8") or arguments:
            # Worker processes import the main module, which must then be the script.
            command = [sys.executable, script, *arguments]
            done = subprocess.run(command, capture_output=True, encoding="utf-8")
            assert done.returncode == 0, done.stderr
            return done.stdout
        runpy.run_path(str(script))
        pyplot.close("all")
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    pyplot.switch_backend("agg")
    return run


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_pages(page, run, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = re.sub(r" +$", "", run(script), flags=re.MULTILINE)
    for shown in blocks(page, "text"):
        assert shown in printed


@pytest.mark.filterwarnings("ignore::causalbound.CausalBoundWarning")
@pytest.mark.parametrize("script", VIGNETTES, ids=lambda p: p.name)
def test_vignettes(script, run):
    assert "95%" in run(script)


def test_the_manual_is_short():
    apart = {"README.md", "derivations.md", "api.md"}
    assert sum(len(p.read_text("utf-8").split()) for p in PAGES if p.name not in apart) < 12_000


@pytest.mark.slow
def test_the_papers_tables_on_the_real_schools(real_path, run):
    printed = run(TABLES, real_path("worms.csv"))
    assert "6.88 [7.0]" in printed
    cells = re.findall(r"(\d\.\d\d) \[(\d\.\d\d)\]", printed)
    assert len(cells) == 40
    # Both sides are 1,000 draws: 0.05 is over two standard errors of a gap at any level.
    assert all(abs(float(ours) - float(theirs)) <= 0.05 for ours, theirs in cells)


def test_one_version_everywhere():
    assert f"Version: {__version__}\n" in (ROOT / "r_bridge" / "DESCRIPTION").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
