"""Run the command, in this process or as a program."""

import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from pivotlpcc._cli import main


class Ran(NamedTuple):
    code: int
    out: str
    err: str


def command(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        code = main([str(word) for word in words])
    return Ran(code, out.getvalue(), err.getvalue())


def assert_refused(ran, cause):
    assert (ran.code, ran.out) == (2, "")
    assert ran.err.startswith("pivotlpcc: error: ")
    assert ran.err.count("\n") == 1
    assert cause in ran.err


def executable(folder):
    """A ``pivotlpcc`` program that runs the package under test, installed or not."""
    if os.name == "nt":
        return str(Path(sys.executable).with_name("pivotlpcc.exe"))
    path = Path(folder) / "pivotlpcc"
    path.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m pivotlpcc "$@"\n')
    path.chmod(0o755)
    return str(path)
