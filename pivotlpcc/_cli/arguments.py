"""The grammar of the command line."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn

from .._core.errors import InputError
from .._formats import READ_FORMATS, WRITE_FORMATS
from .._version import BANNER
from . import commands
from .exits import MEANINGS
from .settings import SETTINGS

EXIT_CODES = "exit codes:\n" + "\n".join(f"  {code:3d}  {text}" for code, text in MEANINGS.items())
AS_AMPL_SOLVER = """\
as a solver for AMPL, JuMP and Pyomo:
  pivotlpcc STUB.nl -AMPL [name=value ...]    solve, and write STUB.sol
  pivotlpcc -=                                list the names
"""


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break once an option is added.
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=formatter, **settings)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def build_parser() -> Parser:
    parser = Parser(
        prog="pivotlpcc",
        description="Solve linear programs with complementarity constraints, without a big-M.",
        epilog=f"{AS_AMPL_SOLVER}\n{EXIT_CODES}",
    )
    parser.add_argument("-v", "--version", action="version", version=BANNER)
    group = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    solve = _command(group, "solve", commands.run_solve, "solve a model")
    solve.add_argument("-o", "--output", metavar="FILE", help="save the solution, as JSON")
    solve.add_argument("--sol", metavar="FILE", help="save the point, as 'name value' lines")
    solve.add_argument("--plot", metavar="FILE", help="save a plot of incumbent and bound")
    solve.add_argument("-q", "--quiet", action="store_true", help="show no progress")
    solving = solve.add_argument_group(
        "solving", "A LIST names what to use, --cuts=gap,bound, or to leave out, --cuts=-gap."
    )
    for name, setting in SETTINGS.items():
        flag = "--" + name.replace("_", "-")
        solving.add_argument(flag, metavar=setting.metavar, help=setting.help)

    verify = _command(group, "verify", commands.run_verify, "recheck a saved solution on its model")
    verify.add_argument(
        "solution", metavar="SOLUTION", help="a file saved by 'solve --output' or '--sol'"
    )

    convert = _command(group, "convert", commands.run_convert, "write a model in another format")
    convert.add_argument("target", metavar="TARGET", help="the file to write")
    convert.add_argument(
        "--to",
        metavar="FORMAT",
        help=f"the format to write: {', '.join(WRITE_FORMATS)} (default: by the extension)",
    )

    _command(group, "info", commands.run_info, "tell the kind and the sizes of a model")
    return parser


def _command(group: Any, name: str, run: Callable[[argparse.Namespace], int], help: str) -> Parser:
    """A command, with the arguments that all share: how to read the model, and ``--json``."""
    parser = group.add_parser(
        name, help=help, description=f"{help.capitalize()}.", epilog=EXIT_CODES
    )
    parser.set_defaults(run=run)
    parser.add_argument("model", metavar="MODEL", help="the file that holds the model")
    parser.add_argument("--json", action="store_true", help="print the outcome as one JSON object")
    reading = parser.add_argument_group("reading the model")
    reading.add_argument("--format", help=f"{', '.join(READ_FORMATS)} (default: by the content)")
    reading.add_argument("--aux", metavar="FILE", help="the AUX file that makes the model bilevel")
    reading.add_argument(
        "--relax-follower", action="store_true", help="make the follower's integers continuous"
    )
    return parser
