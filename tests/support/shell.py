"""Run the shell commands of the manual, or check those that would install, build or take long."""

import argparse
import os
import re
import runpy
import shlex
import subprocess
import sys
import tomllib
import warnings
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from unittest.mock import patch

from support.front import command

ROOT = Path(__file__).parents[2]
MODULES = {"asv": "asv", "pytest": "pytest", "sphinx-build": "sphinx"}  # of other programs


def run_script(code):
    for line in code.replace("\\\n", " ").splitlines():
        for step in line.split("&&"):
            if words := shlex.split(step, comments=True):
                _run(*words)


def _run(program, *words):
    if program == "pivotlpcc":
        ran = command(*words)
        assert ran.code == 0, ran.err
    elif program == "pip":
        _check_installation(*words)
    elif program == "python":
        _run_python(*words)
    elif program in MODULES:
        _check_flags(MODULES[program], words)
    else:
        assert os.access(ROOT / program, os.X_OK), f"{program} is no program of the checkout"


def _check_installation(verb, *words):
    """Each extra must be declared, and each other package declared or used by a script."""
    assert verb == "install"
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    scripts = [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("tests/**/fuzz.py")]
    used = " ".join([str(extras), *(path.read_text("utf-8") for path in scripts)])
    for word in words:
        name, _, wanted = word.rstrip("]").partition("[")
        if name in (".", "pivotlpcc"):
            assert set(filter(None, wanted.split(","))) <= extras.keys(), word
        else:
            assert word == "-e" or re.search(rf"(?<![\w-]){re.escape(word)}(?![\w-])", used), word


def _run_python(target, *words):
    if target == "-m":
        module, *words = words
        if module == "pivotlpcc":
            _run(module, *words)
        else:
            _check_arguments(partial(runpy.run_module, module, run_name="__main__"), words)
    elif target.startswith("examples/"):
        run_file(target, *words)
    elif "argparse" in (source := (ROOT / target).read_text("utf-8")):
        _check_arguments(partial(run_file, ROOT / target), words)
    else:  # a fuzzer passes its flags on to libFuzzer, and names its targets in its source
        assert [word for word in words if word[0] != "-" and f'"{word}"' not in source] == []


def run_file(path, *words):
    with patch.object(sys, "argv", [str(path), *words]):
        runpy.run_path(str(path), run_name="__main__")


class _Parsed(Exception):
    """The script has accepted its arguments, and would now start its work."""


def _check_arguments(start, words):
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser, *_):
        parse(parser, words)
        raise _Parsed

    with (
        patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        patch.object(sys, "path", [str(ROOT), *sys.path]),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),  # already imported
        suppress(_Parsed),
    ):
        start()
        raise AssertionError("the script has parsed no arguments")


def _check_flags(module, words):
    """Where the program is installed, its help must know the subcommand and the flags."""
    if words and find_spec(module):
        known = _help(module, *words[: module == "asv"])
        flags = [word.partition("=")[0] for word in words if word.startswith("-")]
        assert set(flags) <= set(re.findall(r"-[\w-]+", known)), words
    if module == "sphinx":
        assert any((ROOT / word / "conf.py").exists() for word in words)


@cache
def _help(module, *subcommand):
    words = [sys.executable, "-m", module, *subcommand, "--help"]
    return subprocess.run(words, capture_output=True, text=True, check=True, cwd=ROOT).stdout
