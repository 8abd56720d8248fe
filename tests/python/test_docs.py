"""The examples run, and the stubs and keywords match what they describe."""

import doctest
import inspect
import re
import shutil
import subprocess
import sys

import nbclient
import nbformat
import pytest
from support import ROOT

import simidx

MODULES = [simidx, simidx._functions, simidx._index, simidx._table]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_docstrings(module):
    failed, tried = doctest.testmod(module, extraglobs={"simidx": simidx})
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_manuals_examples(page):
    shutil.copytree(ROOT / "tools", "tools", ignore=lambda _, names: set(names) - {"sample.csv"})
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-W", "error", "-c", "\n".join(blocks)], check=True)


@pytest.mark.filterwarnings("ignore")
def test_the_notebook():
    notebook = nbformat.read(ROOT / "docs/places.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, kernel_name="python3").execute()
    shown = [output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in data for data in shown)
    assert any("<mark>" in data.get("text/html", "") for data in shown)


def test_the_stub_matches_the_native_module():
    configuration = ["--mypy-config-file", ROOT / "mypy.ini"]
    subprocess.run([sys.executable, "-m", "mypy.stubtest", *configuration, "simidx._native"], check=True)


@pytest.mark.parametrize(
    ("name", "calls", "left_out"),
    [
        ("ingest", [simidx.Index, simidx.Index.ingest], ""),
        ("filter", [simidx.Index, simidx.Index.filter], ""),
        ("pairs", [simidx.pairs], "sample seed keep on_conflict"),
        ("dedup", [simidx.dedup], "sample seed keep on_conflict removed show"),
        ("trim", [simidx.trim], "sample seed"),
        ("link", [simidx.link], "sample seed"),
    ],
)
def test_the_keywords_are_the_commands_flags(name, calls, left_out):
    usage = subprocess.check_output([sys.executable, "-m", "simidx", name, "-h"], text=True)
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, )?--([a-z-]+)", usage, re.MULTILINE)}
    keywords = {keyword for call in calls for keyword in inspect.signature(call).parameters}
    assert flags - keywords - {"help", "quiet", "output", "format", "raw"} == set(left_out.split())
