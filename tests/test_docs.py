"""Every code sample in the README and the manual runs, and the manual's lists are complete."""

import doctest
import io
import re
import shlex
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from types import SimpleNamespace

import pytest

import pivotlpcc
from pivotlpcc._cli.exits import Exit
from pivotlpcc._model import options
from support.front import command
from support.samples import samples
from support.shell import run_file, run_script

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.rst"), *ROOT.glob("docs/**/*.rst")])
FILES = ROOT / "tests" / "formats" / "samples"
LOOSE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
EXTRAS = {"pyomo": "pyomo", "plot": "matplotlib", "distributed": "distributed"}  # by a word in code


def page(name):
    return (ROOT / "docs" / f"{name}.rst").read_text(encoding="utf-8")


def run_python(code, names):
    """A comment after ``print(...)`` is a line that must be printed."""
    with redirect_stdout(io.StringIO()) as out:
        exec(code, names)
    for expected in re.findall(r"^ *print\(.*\)  # (.*)", code, re.M):
        assert expected in out.getvalue().splitlines()


def run_session(code, names):
    session = doctest.DocTestParser().get_doctest(code, names, "page", None, 0)
    report = []
    outcome = doctest.DocTestRunner(False, False, LOOSE).run(
        session, out=report.append, clear_globs=False
    )
    assert outcome.attempted and not outcome.failed, "".join(report)
    names.update(session.globs)


def run_console(code, names):
    before, *steps = re.split(r"^\$ ", code.replace("\\\n", " "), flags=re.M)
    assert steps and not before
    for step in steps:
        line, _, expected = step.partition("\n")
        program, *words = shlex.split(line)
        if program != "pivotlpcc":
            assert not expected, "only the output of pivotlpcc can be checked"
            run_script(line)
            continue
        ran = command(*words)
        assert (ran.code, ran.err) == (0, "")
        assert doctest.OutputChecker().check_output(expected, ran.out, LOOSE), ran.out


def run_as_ampl(code, names):
    """AMPL and JuMP are not at hand, so make the call that they would make."""
    settings = " ".join(re.findall(r'"(\w+=[^"]*)"', code)).split()
    assert "pivotlpcc" in code
    assert command("model.nl", "-AMPL", *settings).code == 0


RUNNERS = {
    "python": run_python,
    "pycon": run_session,
    "console": run_console,
    "sh": lambda code, names: run_script(code),
    "ampl": run_as_ampl,
    "julia": run_as_ampl,
}


def run_sample(sample, names, folder):
    if sample.language == "file":
        path = folder / sample.code
        assert path.is_file()
        if path.suffix == ".py":
            run_file(path)
    elif sample.language != "text":
        RUNNERS[sample.language](sample.code, names)


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    """A working folder with the examples, and the files that a reader is taken to have."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    shutil.copy(FILES / "model.nl", "model.nl")
    shutil.copy(FILES / "lcp.json", "market.json")
    pivotlpcc.write(pivotlpcc.read("examples/quickstart.lp"), "model.mps.gz")
    pivotlpcc.write(pivotlpcc.read(FILES / "bilevel.mps", aux=FILES / "sections.aux"), "toll.mps")


def use_local_clusters(monkeypatch):
    """Whatever cluster a sample asks for, it gets one worker in this process."""
    import distributed

    class Cluster(distributed.LocalCluster):
        def __init__(self, **_):
            super().__init__(
                n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://",
                host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50,
                scheduler_kwargs={"dashboard": False},
            )  # fmt: skip

        def scale(self, n=1, *, jobs=None):
            return super().scale(n)

    monkeypatch.setattr(distributed, "LocalCluster", Cluster)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", SimpleNamespace(SLURMCluster=Cluster))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_samples_on_a_page(path, readers_folder, monkeypatch):
    found, names = list(samples(path.read_text("utf-8"))), {"__name__": "__main__"}
    code = "".join(sample.code for sample in found)
    for word, module in EXTRAS.items():
        if word in code:
            pytest.importorskip(module)
    # Another test may have registered the solver, but a reader's session has not.
    assert 'SolverFactory("pivotlpcc")' not in code or "import pivotlpcc.pyomo" in code
    if "distributed" in code:
        use_local_clusters(monkeypatch)
    for sample in found:
        try:
            run_sample(sample, names, path.parent)
        except BaseException as error:
            error.add_note(f"in the sample at {path.name}:{sample.line}")
            raise


def test_every_kind_of_block_is_found():
    text = (
        "Run::\n\n    pytest -x\n\nof ::\n\n   a * b + c\n\n::\n\n  x = f(1)\n\n>>> 1\n1\n\n"
        "- item\n\n  .. code-block:: bash\n     :caption: c\n\n     ls\n\n  more\n\n"
        ".. note::\n\n   .. literalinclude:: a.py\n"
    )
    assert [(sample.language, sample.code.strip()) for sample in samples(text)] == [
        ("sh", "pytest -x"), ("text", "a * b + c"), ("python", "x = f(1)"),
        ("pycon", ">>> 1\n1"), ("sh", "ls"), ("file", "a.py"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    "line",
    [
        "pip install '.[tests]'",
        "pip install . && pivotlpcc solve missing.lp",
        "python -m benchmarks.missing",
        "python -m benchmarks.compare --missing",
        "python tests/formats/fuzz.py missing",
        ".ci/missing",
    ],
)
def test_a_wrong_command_is_noticed(line):
    with pytest.raises((AssertionError, ImportError, SystemExit)):
        run_script(line)


def test_the_readme_links_to_pages_that_exist():
    links = re.findall(r"<(?!http)([\w/.-]+)>`_", (ROOT / "README.rst").read_text("utf-8"))
    assert links and [link for link in links if not (ROOT / link).exists()] == []


def test_every_option_value_and_exit_code_is_listed():
    text = page("interfaces")
    families = [value for name, value in vars(options).items() if name.isupper()]
    words = [word for family in families for word in family if not word.startswith("_")]
    assert [word for word in words if f"``{word}``" not in text] == []
    assert [code for code in Exit if f"* - {code.value}\n" not in text] == []


def test_every_public_name_is_in_the_reference():
    listed = re.findall(r"^\.\. auto\w+:: (\w+)", page("api"), re.M)
    assert set(pivotlpcc.__all__) - set(listed) == {"__version__"}
