"""The code on the introductory pages runs and prints what they say, and the lists are complete."""

import doctest
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

import pivotlpcc
from pivotlpcc._cli.exits import Exit
from pivotlpcc._model import options
from support.front import command

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)\.\. code-block:: (python|pycon|console)\n\n((?:\1 +.*\n|\n)+)", re.M)
LOOSE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def page(name):
    return (ROOT / "docs" / f"{name}.rst").read_text(encoding="utf-8")


def run_session(code, names):
    session = doctest.DocTestParser().get_doctest(code, names, "page", None, 0)
    report = []
    outcome = doctest.DocTestRunner(False, False, LOOSE).run(
        session, out=report.append, clear_globs=False
    )
    assert outcome.attempted and not outcome.failed, "".join(report)
    names.update(session.globs)


def run_commands(code, names):
    for step in code.split("$ pivotlpcc ")[1:]:
        line, _, expected = step.partition("\n")
        ran = command(*shlex.split(line))
        assert (ran.code, ran.err) == (0, "")
        assert doctest.OutputChecker().check_output(expected, ran.out, LOOSE), ran.out


@pytest.mark.parametrize("name", ["index", "modelling", "interfaces"])
def test_the_code_on_a_page(name, tmp_path, monkeypatch):
    if name == "interfaces":
        pytest.importorskip("pyomo")
        pytest.importorskip("matplotlib")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    blocks, names = BLOCK.findall(page(name)), {}
    assert blocks
    for _, language, code in blocks:
        run = {"python": exec, "pycon": run_session, "console": run_commands}[language]
        run(textwrap.dedent(code), names)


def test_every_option_value_and_exit_code_is_listed():
    text = page("interfaces")
    families = [value for name, value in vars(options).items() if name.isupper()]
    words = [word for family in families for word in family if not word.startswith("_")]
    assert [word for word in words if f"``{word}``" not in text] == []
    assert [code for code in Exit if f"* - {code.value}\n" not in text] == []


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", page("api"), re.M)
    assert set(pivotlpcc.__all__) - set(listed) == {"__version__"}
