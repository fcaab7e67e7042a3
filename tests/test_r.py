"""The R package: its own tests, its vignette, and the R examples in the README and the manual."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest

from .test_examples import PAGES, ROOT, blocks

PACKAGES = (
    "bit64 data.table dplyr generics ggplot2 haven igraph knitr Matrix processx rlang sf testthat "
    "tibble withr"
)


def obstacle():
    if not shutil.which("Rscript"):
        return "R is not installed"
    if not find_spec("rpy2"):
        return 'rpy2 is not installed; pip install ".[r]" adds it'
    code = "cat(setdiff(commandArgs(TRUE), rownames(installed.packages())))"
    absent = subprocess.check_output(["Rscript", "-e", code, *PACKAGES.split()], text=True)
    return absent and f"these R packages are not installed: {absent}"


@pytest.fixture(scope="module")
def rscript(tmp_path_factory):
    if reason := obstacle():
        assert os.environ.get("CAUSALBOUND_REQUIRE") != "R", reason
        pytest.skip(reason)
    library = tmp_path_factory.mktemp("R library")
    subprocess.run(
        ["R", "CMD", "INSTALL", "-l", library, ROOT / "r_bridge"], check=True, capture_output=True
    )
    libraries = os.pathsep.join([str(library), os.environ.get("R_LIBS", "")])
    settings = {
        "R_LIBS": libraries,
        "CAUSALBOUND_PYTHON": sys.executable,
        "CAUSALBOUND_REQUIRE": "R",
    }

    def run(script, folder):
        done = subprocess.run(
            ["Rscript", script],
            cwd=folder,
            env=os.environ | settings,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


def test_testthat(rscript, tmp_path):
    tests = shutil.copytree(ROOT / "r_bridge" / "tests", tmp_path / "tests")
    assert "FAIL 0 | WARN 0" in rscript("testthat.R", tests)


def test_examples(rscript, tmp_path):
    scripts = [ROOT / "vignettes" / "from_r.R"]
    for page in PAGES:
        if code := blocks(page, "r"):
            scripts.append(tmp_path / f"{page.stem}.R")
            scripts[-1].write_text("\n".join(code), "utf-8")
    assert len(scripts) > 2
    # One process runs them all, each in an environment of its own, to start Python only once.
    sources = (
        f'source({json.dumps(str(script))}, new.env(), print.eval = TRUE); cat("\\nThe end\\n")'
        for script in scripts
    )
    (tmp_path / "all.R").write_text("\n".join(sources), "utf-8")
    *printed, _ = rscript(tmp_path / "all.R", tmp_path).split("\nThe end\n")
    assert len(printed) == len(scripts)
    assert all("95" in text for text in printed)
