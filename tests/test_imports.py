"""Imports run one way, and heavy libraries load only where they are used."""

import pickle
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import pivotlpcc

PACKAGE = Path(pivotlpcc.__file__).parent
# A part may import itself and the parts of later layers.
LAYERS = [
    {"__main__"},
    {"_cli", "pyomo"},
    {"_pyomo"},
    {"__init__"},
    {"_public"},
    {"_solve"},
    {"_methods"},
    {"_search"},
    {"_local"},
    {"_formats", "_display", "_plot", "generators"},
    {"_reformulate"},
    {"_verify"},
    {"_presolve"},
    {"_relax"},
    {"_linalg"},
    {"_model"},
    {"_core"},
    {"_version"},
]
LEVEL = {part: level for level, layer in enumerate(LAYERS) for part in layer}
IMPORT = re.compile(r"^\s*(?:from\s+([\w.]+)\s+c?import\s+(\([^)]*|.*)|c?import\s+([\w.]+))", re.M)


def parts_imported(text, package):
    for origin, names, plain in IMPORT.findall(text):
        module = resolve_name(origin, package) if origin else plain
        if module == "pivotlpcc":
            found = re.findall(r"\w+", names) or [""]
            yield from (name if name in LEVEL else "__init__" for name in found)
        elif module.startswith("pivotlpcc."):
            yield module.split(".")[1]


def test_every_form_of_import_is_seen():
    text = "from .._local.x import a\n  from .. import _plot, solve\nfrom pivotlpcc._cli cimport b"
    found = list(parts_imported(text, "pivotlpcc._relax"))
    assert found == ["_local", "_plot", "__init__", "_cli"]


def test_imports_run_one_way():
    upward = []
    for path in sorted(PACKAGE.rglob("*")):
        if path.suffix in (".py", ".pyx", ".pxd"):
            steps = path.relative_to(PACKAGE).with_suffix("").parts
            used = parts_imported(path.read_text("utf-8"), ".".join(["pivotlpcc", *steps[:-1]]))
            others = set(used) - {steps[0]}
            upward += [(steps, part) for part in others if LEVEL[part] <= LEVEL[steps[0]]]
    assert not upward


def test_only_the_documented_modules_are_public():
    names = {path.stem for path in PACKAGE.iterdir() if path.suffix in ("", ".py")}
    assert {name for name in names if not name.startswith("_")} == {"generators", "pyomo"}


@pytest.mark.parametrize("name", pivotlpcc.__all__)
def test_every_public_name_exists(name):
    assert getattr(pivotlpcc, name) is not None


def test_a_small_solve_loads_no_heavy_library():
    code = (
        "import sys, pivotlpcc, pivotlpcc.generators as g;"
        "assert pivotlpcc.solve(g.random_lpcc(10)).success; print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    heavy = {"highspy", "daqp", "rich", "pyomo", "matplotlib", "distributed", "scipy.optimize"}
    heavy |= {"clarabel"}
    assert not heavy & set(run.stdout.split())


@pytest.mark.parametrize("flag", ["-v", "--version"])
def test_the_version_is_told_without_numpy_or_scipy(flag):
    words = [sys.executable, "-X", "importtime", "-m", "pivotlpcc", flag]
    run = subprocess.run(words, capture_output=True, text=True, check=True)
    assert run.stdout == f"pivotlpcc {pivotlpcc.__version__}\n"
    assert "pivotlpcc._version" in run.stderr
    assert not re.search("numpy|scipy", run.stderr)


@pytest.mark.parametrize(
    "code",
    [
        "from pivotlpcc import *; print(solve(Problem([1], offset=7)).fun)",
        "import pivotlpcc; print(7.0 * ('read' in dir(pivotlpcc) and not hasattr(pivotlpcc, 'x')))",
        "import pickle, sys; print(pickle.load(sys.stdin.buffer).offset)",
    ],
)
def test_any_first_use_finds_the_public_names(code):
    saved = pickle.dumps(pivotlpcc.Problem([1], offset=7))
    run = subprocess.run([sys.executable, "-c", code], input=saved, capture_output=True, check=True)
    assert float(run.stdout) == 7
