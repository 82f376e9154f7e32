"""Run pivotlpcc beside other solvers, cross-check the answers, and report the times.

Peers get pairs as SOS1 sets, or HiGHS with the big_m of a folder's reference.csv. They get rows on
one variable as bounds, one thread and a gap of 1e-6. Our time is the whole call of solve, and a
peer's is its call to optimise. The exit status is 1 if answers disagree or a solve of ours failed.
"""

import argparse
import json
import multiprocessing
import os
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from importlib.util import find_spec
from pathlib import Path

from . import instances, report
from .instances import Instance
from .measure import MODULES, US, Settings, measure
from .report import Record

VERSION = 1  # of the lines in results.jsonl


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks.compare", description=__doc__)
    instances.add_arguments(parser)
    add = parser.add_argument
    add("--peers", nargs="*", choices=list(MODULES), default=["gurobi", "cplex", "scip"])
    add("--method", help="ours; by default penalty for an LCP with binaries, and otherwise global")
    add("--threads", type=instances.positive, default=1, help="ours; peers always have one")
    add("--time-limit", type=float, default=300.0, metavar="SECONDS", help="ours")
    add("--peer-limit", type=float, default=300.0, metavar="SECONDS")
    add("--peer-factor", type=float, default=200.0, help="stop a peer at this many times our time")
    add("--race", action="store_true", help="stop each later peer at the best peer's time so far")
    add("--build", action="store_true", help="count stating a Problem from arrays, on both sides")
    add("--families", action="store_true", help="report by the first word of each name")
    add("--jobs", type=instances.positive, default=1, help="instances to run at once")
    add("--output", type=Path, default=Path("comparison"), metavar="FOLDER")
    add("--resume", action="store_true", help="keep the results in FOLDER, and add the missing")
    add("--report", action="store_true", help="only report on the results in FOLDER")
    return parser


def _peer_limit(runs: dict[str, report.Run], options: argparse.Namespace) -> float:
    limits = [options.peer_limit]
    if report.counts(runs[US]):
        limits.append(options.peer_factor * runs[US]["seconds"])
    if options.race:
        limits += [
            run["seconds"] for name, run in runs.items() if name != US and report.counts(run)
        ]
    return min(limits)


def run_instance(instance: Instance, options: argparse.Namespace) -> Record:
    """All solvers in turn in one new process, which is replaced only if a solver brings it down."""
    settings = Settings(options.method, options.build, options.threads, instance.big_m())
    runs: dict[str, report.Run] = {}
    while waiting := [name for name in (US, *options.peers) if name not in runs]:
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
            for name in waiting:
                limit = options.time_limit if name == US else _peer_limit(runs, options)
                try:
                    runs[name] = process.submit(measure, instance, name, limit, settings).result()
                except BrokenExecutor:
                    runs[name] = {"status": "failed: it crashed or hung"}
                    break
    names = {"version": VERSION, "set": instance.group, "instance": instance.name}
    return names | {"race": options.race, "runs": runs}


def run_all(chosen: list[Instance], options: argparse.Namespace, results: Path) -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = str(options.threads)
    multiprocessing.set_forkserver_preload(["benchmarks.measure", "benchmarks.preload"])
    jobs = ThreadPoolExecutor(options.jobs)
    try:
        for job in as_completed([jobs.submit(run_instance, one, options) for one in chosen]):
            record = job.result()
            with results.open("a", encoding="utf-8") as file:
                print(json.dumps(record), file=file)
            times = [f"{name} {report.shown_time(run)}" for name, run in record["runs"].items()]
            print(record["set"], record["instance"], *times, sep="  ", file=sys.stderr, flush=True)
    except KeyboardInterrupt:
        print("Stopped. Use --resume to go on.", file=sys.stderr)
    finally:
        jobs.shutdown(wait=False, cancel_futures=True)
        for process in multiprocessing.active_children():
            process.kill()


def read_results(results: Path) -> list[Record]:
    lines = results.read_text("utf-8").splitlines() if results.exists() else []
    records = list(map(json.loads, lines))
    if any(record.get("version") != VERSION for record in records):
        raise SystemExit(f"{results} is not of version {VERSION}")
    return sorted(records, key=lambda record: (record["set"], record["instance"]))


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    results = options.output / "results.jsonl"
    if results.exists() and not (options.resume or options.report):
        parser.error(f"{results} exists; use --resume, --report or another --output")
    if not options.report:
        for name in [name for name in options.peers if find_spec(MODULES[name]) is None]:
            print(f"Skipping {name}, which is not installed.", file=sys.stderr)
            options.peers = [other for other in options.peers if other != name]
        done = {(record["set"], record["instance"]) for record in read_results(results)}
        chosen = [one for one in instances.select(parser, options) if one[:2] not in done]
        options.output.mkdir(parents=True, exist_ok=True)
        run_all(chosen, options, results)
    if not (records := read_results(results)):
        parser.error(f"{results} holds no results")
    if options.families:
        records = [record | {"set": record["instance"].split("-")[0]} for record in records]
    print(text := report.text(records))
    (options.output / "report.rst").write_text(text + "\n", "utf-8")
    report.draw_profile(records, options.output / "profile.png")
    failed = not all(report.counts(record["runs"][US]) for record in records)
    return int(failed or any(any(report.disagreements(record)) for record in records))


if __name__ == "__main__":
    sys.exit(main())
