"""Every vignette, and every example in the README and the manual, runs."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from causalbound import __version__

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def run(folder, script, *arguments):
    done = subprocess.run(
        [sys.executable, script, *arguments], cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(autouse=True)
def _no_screen(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_pages(page, tmp_path):
    script = tmp_path / "page.py"
    script.write_text("\n".join(blocks(page, "python")), "utf-8")
    printed = run(tmp_path, script)
    assert all(shown in printed for shown in blocks(page, "text"))


@pytest.mark.parametrize("script", sorted((ROOT / "vignettes").glob("*.py")), ids=lambda p: p.name)
def test_vignettes(script, tmp_path):
    assert "95%" in run(tmp_path, script)


def test_the_papers_tables_on_the_real_schools(real_path, tmp_path):
    printed = run(tmp_path, ROOT / "vignettes" / "paper_tables.py", real_path("worms.csv"))
    assert "6.88 [7.0]" in printed
    cells = re.findall(r"(\d\.\d\d) \[(\d\.\d\d)\]", printed)
    assert len(cells) == 40
    # Both sides are 1,000 draws: 0.05 is over two standard errors of a gap at any level.
    assert all(abs(float(ours) - float(theirs)) <= 0.05 for ours, theirs in cells)


def test_one_version_everywhere():
    assert f"Version: {__version__}\n" in (ROOT / "r_bridge" / "DESCRIPTION").read_text()
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text()
