"""What each technique is worth: solve with it switched off, and compare with the defaults.

Times are CPU seconds of the whole call of solve, on one thread. The time for each pivot is that
time over all pivots, so it includes presolve, cuts, branching and the driver.
"""

import argparse
import sys
import time
from collections import defaultdict
from typing import Any

from threadpoolctl import threadpool_limits

import pivotlpcc

from . import instances, preload, report  # noqa: F401
from .instances import Model
from .measure import US, Settings, sign_of, warm_up
from .report import Run, geometric_mean

VARIANTS = [
    "presolve=none",
    "presolve=-lazy",
    "presolve=-nodes",
    "cuts=-gap",
    "cuts=-simple,-bound",
    "heuristics=-local",
    "branching=hybrid",
    "branching=pseudocost",
    "branching=most-violated",
    "node_selection=depth-first",
]


def _option(variant: str) -> dict[str, Any]:
    name, _, value = variant.partition("=")
    return {name: value}


def _run(model: Model, limit: float, **options: Any) -> Run:
    method, start = Settings().method_for(model), time.process_time()
    result = pivotlpcc.solve(model, time_limit=limit, **{"method": method, "threads": 1} | options)
    facts = {key: getattr(result, key) for key in ("status", "fun", "bound", "nodes", "pivots")}
    return facts | {"seconds": time.process_time() - start, "sign": sign_of(model)}


def _defaults_row(runs: list[Run]) -> list[Any]:
    seconds, nodes, pivots = (
        sum(run[key] for run in runs) for key in ("seconds", "nodes", "pivots")
    )
    return [len(runs), seconds, nodes, pivots, 1e6 * seconds / max(1, pivots)]


def _variant_row(runs: list[Run], defaults: list[Run]) -> list[Any]:
    both = list(zip(runs, defaults, strict=True))
    times = [run["seconds"] / usual["seconds"] for run, usual in both]
    nodes = [max(1, run["nodes"]) / max(1, usual["nodes"]) for run, usual in both]
    stopped = sum(run["status"] == "time_limit" for run in runs)
    return [geometric_mean(times), max(times), geometric_mean(nodes), stopped]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.techniques", description=__doc__)
    instances.add_arguments(parser)
    add = parser.add_argument
    add(
        "--variants",
        nargs="*",
        default=VARIANTS,
        metavar="OPTION=VALUE",
        help="none: defaults only",
    )
    add("--time-limit", type=float, default=60.0, metavar="SECONDS")
    add("--factor", type=float, default=10.0, help="stop a variant at this many times the default")
    return parser


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    defaults: dict[str, list[Run]] = defaultdict(list)
    varied: dict[tuple[str, str], list[Run]] = defaultdict(list)
    faults = []
    for instance in instances.select(parser, options):
        warm_up(US, model := instance.load(), Settings())
        defaults[instance.group].append(usual := _run(model, options.time_limit))
        limit = min(options.time_limit, options.factor * usual["seconds"])
        for variant in options.variants:
            varied[instance.group, variant].append(run := _run(model, limit, **_option(variant)))
            why = report.conflict(run, usual) or report.conflict(usual, run)
            if why or not report.counts(run):
                faults.append(f"DISAGREEMENT {instance.name}, {variant}: {why or run['status']}")
        print(instance.group, instance.name, report.shown_time(usual), file=sys.stderr, flush=True)
    rows = [[group, *_defaults_row(runs)] for group, runs in defaults.items()]
    print(report.table(rows, ["set", "n", "seconds", "nodes", "pivots", "µs a pivot"]))
    if rows := [[*key, *_variant_row(runs, defaults[key[0]])] for key, runs in varied.items()]:
        headers = ["set", "variant", "time / default", "at worst", "nodes / default", "stopped"]
        print("", report.table(rows, headers), *faults, sep="\n")
    return int(bool(faults))


if __name__ == "__main__":
    with threadpool_limits(1):
        sys.exit(main())
