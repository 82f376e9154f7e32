"""Name instances on a command line: folders, files, and calls of a generator."""

import argparse
import ast
import csv
import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import pivotlpcc
from pivotlpcc import generators

Model = pivotlpcc.Problem | pivotlpcc.Bilevel | pivotlpcc.LCP


def definite_lcp(n: int = 1000, *, seed: int = 0) -> pivotlpcc.LCP:
    """A dense positive definite LCP, in whose solution about half of z is positive."""
    rng = np.random.RandomState(seed)
    factor = rng.randn(n, n)
    return pivotlpcc.LCP(factor @ factor.T / n + 0.1 * np.eye(n), rng.randn(n))


FAMILIES = {name: getattr(generators, name) for name in generators.__all__}
FAMILIES["definite_lcp"] = definite_lcp
USUAL = ["random_lpcc(100)", "bilevel_kkt(40)", "inverse_qp(50, 20)"]
NOT_MODELS = (".aux", ".csv", ".md", ".rst")


class Instance(NamedTuple):
    group: str
    name: str
    path: Path | None = None  # a file, or else the call in ``group`` with a seed
    seed: int = 0

    def load(self) -> Model:
        if self.path is None:
            family, arguments, keywords = parse_call(self.group)
            return FAMILIES[family](*arguments, **{"seed": self.seed} | keywords)
        aux = self.path.with_name(self.path.name.split(".mps")[0] + ".aux")
        if aux.exists():
            return pivotlpcc.read(self.path, aux=aux, relax_follower=True)
        return pivotlpcc.read(self.path)

    def big_m(self) -> float | None:
        """The bound on the pairs' members that the folder's ``reference.csv`` gives, if any."""
        if self.path is None or not (table := self.path.with_name("reference.csv")).exists():
            return None
        rows = csv.DictReader(table.read_text("utf-8").splitlines())
        given = {row["file"]: row.get("big_m") for row in rows}.get(self.name)
        return float(given) if given else None


def parse_call(text: str) -> tuple[str, list[Any], dict[Any, Any]]:
    """The parts of ``family(1, key=2)``. Only literals are evaluated."""
    try:
        match ast.parse(text, mode="eval").body:
            case ast.Call(ast.Name(family), arguments, keywords) if family in FAMILIES:
                named = {item.arg: ast.literal_eval(item.value) for item in keywords}
                return family, list(map(ast.literal_eval, arguments)), named
    except (SyntaxError, ValueError):
        pass
    raise ValueError(f"{text!r} is no file, no folder and no call of {', '.join(FAMILIES)}")


def _expand(source: str, seeds: int) -> list[Instance]:
    path = Path(source)
    if not path.exists():
        if "seed" in parse_call(source)[2]:
            return [Instance(source, "given seed")]
        return [Instance(source, f"seed {seed}", seed=seed) for seed in range(seeds)]
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    files = [file.absolute() for file in files if file.is_file() and file.suffix not in NOT_MODELS]
    return [Instance(file.parent.name, file.name, file) for file in files]


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="*", default=USUAL, help="folders, files, or calls of a generator")
    add("--match", default="*", metavar="PATTERN", help="only instances whose name fits")
    add("--every", type=positive, default=1, metavar="K", help="every K-th of each source")
    add("--seeds", type=positive, default=3, help="instances of each call of a generator")


def select(parser: argparse.ArgumentParser, options: argparse.Namespace) -> list[Instance]:
    chosen = []
    for source in options.sources:
        try:
            found = _expand(source, options.seeds)
        except ValueError as error:
            parser.error(str(error))
        chosen += [one for one in found if fnmatch.fnmatch(one.name, options.match)][
            :: options.every
        ]
    if not chosen:
        parser.error("no instance was selected")
    return chosen
