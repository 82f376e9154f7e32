"""Fuzz one reader with atheris: any input must give a model or an InputError.

    pip install atheris
    python tests/formats/fuzz.py mps -max_total_time=600

The first argument is a format, "result" for saved solutions, or "any" for detection, decompression
and decoding. The others go to libFuzzer. The corpus starts from the samples of the tests, and grows
in a temporary folder unless one is named. An input that fails is saved in the current folder as
crash-* or timeout-*.
"""

import ast
import bz2
import gzip
import re
import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

with atheris.instrument_imports(include=["pivotlpcc._formats", "pivotlpcc._model"]):
    from pivotlpcc import InputError
    from pivotlpcc._formats.mibs import Aux
    from pivotlpcc._formats.reading import parse
    from pivotlpcc._formats.solution import parse_solution
    from pivotlpcc._formats.source import Source, validating
    from pivotlpcc._formats.values import by_column, parse_values

from support.files import SAMPLES, binary_nl, sample  # noqa: E402

SEEDS = {"json": "*.json", "compact": "*.txt", "mps": "*.mps", "lp": "*.lp", "nl": "*.nl"}
SEEDS |= {"aux": "*.aux", "result": "../../cli/*.json", "any": "*"}
EXTREMES = ["1e30", "-1e30", "1e19", "inf", "-inf", "nan", "1e999", "9999999", "-1", "1,5", "null"]


def seeds(target: str) -> list[bytes]:
    found = [path.read_bytes() for path in sorted(SAMPLES.glob(SEEDS[target]))]
    if target in ("nl", "any"):
        found += [binary_nl(sample("model.nl"), order) for order in "<>"]
    if target == "result":
        found.append(b"# Objective value = 2.5\nx0 1\nx1 -2e-3 # a comment\n")
    if target == "any":
        text = sample("model.lp")
        found += [gzip.compress(text.encode()), bz2.compress(text.encode()), text.encode("utf-16")]
    return found


def dictionary() -> str:
    """The words in the readers' short strings, which coverage of a table look-up cannot reveal."""
    words = set(EXTREMES)
    for path in (ROOT / "pivotlpcc" / "_formats").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and re.fullmatch(
                r"[!#-\[\]-~]{2,12}", str(node.value)
            ):
                words.add(str(node.value))
    return "".join(f'"{word}"\n' for word in sorted(words))


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in SEEDS:
        sys.exit(f"usage: fuzz.py {{{','.join(SEEDS)}}} [libFuzzer's arguments]")
    target, folder = sys.argv[1], Path(tempfile.mkdtemp(prefix="pivotlpcc-fuzz-"))
    (corpus := folder / "corpus").mkdir()
    for at, seed in enumerate(seeds(target)):
        (corpus / f"seed{at}").write_bytes(seed)
    (folder / "words").write_text(dictionary())
    mps = Source.open(SAMPLES / "bilevel.mps")
    model = parse(mps)  # once, as it takes several times as long as an AUX file

    def run(data: bytes) -> None:
        with suppress(InputError):
            source = Source(data, folder / "input")
            if target not in ("aux", "result"):
                parse(source, None if target == "any" else target)
                return
            with source.located(), validating():
                if target == "aux":
                    Aux(source, {*model.names, *model.row_names}).bilevel(model, mps.text, True)
                elif source.text.lstrip().startswith(("{", "[")):
                    parse_solution(source.text)
                else:
                    by_column(parse_values(source.text)[0], None, 2)

    warnings.simplefilter("error")
    warnings.simplefilter("ignore", UserWarning)
    options = [f"-dict={folder / 'words'}", "-timeout=120", "-print_final_stats=1"]
    atheris.Setup([sys.argv[0], *options, *sys.argv[2:], str(corpus)], run)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
