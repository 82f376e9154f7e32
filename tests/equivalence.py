"""The long run of restated models: other units, shifts, elastic rows and big Ms.

Each seed decides a family, a model, its restatement and the options. Every trial that is not right
is printed with its seed. With PIVOTLPCC_DATA set, the small models of netlib and MacMPEC take part.
"""

import argparse
import os
import sys
from collections import Counter, defaultdict
from pathlib import Path

from pivotlpcc import InputError
from support.equivalent import (
    FAMILIES,
    RIGHT,
    STOPPED,
    TOLERATED,
    UNSOLVED,
    draw,
    from_files,
    verdict,
)

SMALL_FILES = {"netlib": 5000, "macmpec": 1800}  # bytes
REFUSED = "refused"  # the outer approximation has conditions of its own
COLUMNS = (RIGHT, TOLERATED, REFUSED, STOPPED, UNSOLVED, "wrong", "crash")


def all_families():
    families = dict(FAMILIES)
    for name, size in SMALL_FILES.items() if (data := os.environ.get("PIVOTLPCC_DATA")) else ():
        paths = sorted(Path(data, name).glob("*.gz"))
        families[name] = from_files([path for path in paths if path.stat().st_size <= size])
    return families


def run(trial):
    """The column of the table, and a description."""
    try:
        result = trial.solve()
    except Exception as error:
        by_method = isinstance(error, InputError) and "-tree" in trial.options.get("method", "")
        return REFUSED if by_method else "crash", repr(error)
    found = verdict(trial, result)
    return (found, result.message) if found in COLUMNS else ("wrong", found)


def main(arguments=None):
    families = all_families()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", choices=list(families), action="append", help="only these")
    options, counts = parser.parse_args(arguments), defaultdict(Counter)
    names = options.family or list(families)
    for seed in range(options.first, options.first + options.count):
        name = names[seed % len(names)]
        trial = draw(families[name], seed)
        column, said = run(trial)
        counts[name][column] += 1
        if column not in (RIGHT, REFUSED):
            print(f"{column}: {name} {seed} {trial.options}: {said}", flush=True)
    counts["all"] = sum(counts.values(), Counter())
    print(" " * 10, *COLUMNS, sep="  ")
    for name, row in counts.items():
        print(f"{name:10}", *(f"{row[column]:{len(column)}}" for column in COLUMNS), sep="  ")
    return int(counts["all"]["wrong"] + counts["all"]["crash"] > 0)


if __name__ == "__main__":
    sys.exit(main())
