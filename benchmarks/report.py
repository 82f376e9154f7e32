"""Tables, cross-checks and a performance profile from the results of a comparison."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from tabulate import tabulate

from .measure import US
from .peers import EITHER, SETTLED

Run = dict[str, Any]  # one solver on one instance
Record = dict[str, Any]  # "set", "instance", and "runs" by solver
SHIFT = 0.01
FASTEST = "fastest peer"


def geometric_mean(values: Iterable[float], shift: float = 0.0) -> float:
    return float(np.exp(np.log(np.array(list(values)) + shift).mean()) - shift)


def table(rows: list[list[Any]], headers: list[str]) -> str:
    cells = [[f"{v:.3g}" if isinstance(v, float) and v < 999 else v for v in row] for row in rows]
    cells = [[f"{v:.0f}" if isinstance(v, float) else v for v in row] for row in cells]
    return tabulate(cells, headers, "rst", disable_numparse=True)


def finished(run: Run) -> bool:
    return run["status"] in (*SETTLED, "stationary")


def counts(run: Run) -> bool:
    """Whether the run has a time: it finished or was stopped, and was not skipped or lost."""
    return finished(run) or run["status"] == "time_limit"


def conflict(one: Run, other: Run) -> str | None:
    """Why what ``one`` found contradicts what ``other`` proved, if it does."""
    if not (counts(one) and counts(other)):
        return None
    found, proved, fun = one["status"], other["status"], one.get("fun")
    feasible = found in ("optimal", "unbounded") or fun is not None
    if (proved == "infeasible" and feasible) or (
        proved == "optimal" and found in ("unbounded", EITHER)
    ):
        return f"{found} against {proved}"
    bound = other.get("fun" if proved == "optimal" else "bound")
    if proved not in ("optimal", "time_limit") or bound is None:
        return None
    if found == "unbounded" or (
        fun is not None and one["sign"] * (bound - fun) > 1e-5 * max(1, abs(bound))
    ):
        doubt = " (at a point that is not feasible)" if one.get("point_holds") is False else ""
        return f"{found} at {fun}{doubt} against a bound of {bound}"
    return None


def disagreements(record: Record) -> Iterator[str]:
    runs = record["runs"]
    for peer in sorted(runs.keys() - {US}):
        for one, other in ((US, peer), (peer, US)):
            if why := conflict(runs[one], runs[other]):
                yield f"{record['set']}/{record['instance']}: {one} against {other}: {why}"


def peer_run(record: Record, peer: str) -> Run | None:
    """The run of a peer, or of the fastest, if both it and ours have a time."""
    runs = record["runs"]
    timed = [runs[name] for name in runs if name != US and peer in (name, FASTEST)]
    best = min(filter(counts, timed), key=lambda run: run["seconds"], default=None)
    return best if counts(runs[US]) else None


def shown_time(run: Run) -> str:
    if not counts(run):
        return run["status"].split()[0].rstrip(":")
    return f"{'' if finished(run) else '>'}{run['seconds']:.3g}"


def _solvers(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(name for record in records for name in record["runs"]))


def instance_table(records: list[Record]) -> str:
    solvers, rows = _solvers(records), []
    for record in records:
        ours, best = record["runs"][US], peer_run(record, FASTEST)
        times = [shown_time(record["runs"].get(name, {"status": "absent"})) for name in solvers]
        ratio = best and best["seconds"] / ours["seconds"]
        facts = [ours.get(key) for key in ("nodes", "pivots", "megabytes")]
        rows.append([record["set"], record["instance"], *times, ratio, *facts])
    return table(rows, ["set", "instance", *solvers, "ratio", "nodes", "pivots", "MB"])


def _summary_row(records: list[Record], peer: str) -> list[Any] | None:
    records = [record for record in records if any(map(finished, record["runs"].values()))]
    both = [(record["runs"][US], run) for record in records if (run := peer_run(record, peer))]
    if not both:
        return None
    ours, theirs = np.array([[run["seconds"] for run in pair] for pair in both]).T
    row: list[Any] = [
        peer,
        len(both),
        "/".join(str(sum(map(finished, runs))) for runs in zip(*both, strict=True)),
    ]
    for shift in (0.0, SHIFT):
        means = [geometric_mean(times, shift) for times in (ours, theirs)]
        row += [*means, means[1] / means[0]]
    memory = [max(run["megabytes"] or 0 for run in runs) for runs in zip(*both, strict=True)]
    return [
        *row,
        float(min(theirs / ours)),
        int(sum(theirs < ours)),
        "{:.0f}/{:.0f}".format(*memory),
    ]


def _comparable(records: list[Record]) -> list[Record]:
    """In a race later peers are cut short, so only the fastest of each instance is kept."""
    if not any(record.get("race") for record in records):
        return records
    absent = {"status": "skipped"}
    return [
        r | {"runs": {US: r["runs"][US], FASTEST: peer_run(r, FASTEST) or absent}} for r in records
    ]


def summary_table(records: list[Record]) -> str:
    records = _comparable(records)
    peers = _solvers(records)[1:]
    groups = {r["set"]: [other for other in records if other["set"] == r["set"]] for r in records}
    rows = [
        [name, *row]
        for name, group in (groups | ({"all": records} if len(groups) > 1 else {})).items()
        for peer in peers + [FASTEST] * (len(peers) > 1)
        if (row := _summary_row(group, peer))
    ]
    means = ["us", "peer", "ratio", "us, shifted", "peer, shifted", "ratio"]
    return table(rows, ["set", "against", "n", "solved", *means, "least ratio", "slower", "MB"])


def text(records: list[Record]) -> str:
    """The whole report, as reStructuredText."""
    runs = [(record, name, run) for record in records for name, run in record["runs"].items()]
    notes = Counter(f"{name}: {run['status']}" for _, name, run in runs if not counts(run))
    lines = [f"- {note} ({count})" for note, count in notes.items()]
    lines += [
        f"- {record['set']}/{record['instance']}: {name} ended {run['status']} "
        f"at {run['fun']}, with the bound {run['bound']}"
        for record, name, run in runs
        if counts(run) and record["runs"][US]["status"] == "time_limit"
    ]
    conflicts = [f"- DISAGREEMENT {why}" for record in records for why in disagreements(record)]
    legend = (
        f"Times are seconds, and means geometric (shift {SHIFT} s), over the n instances that\n"
        "both took and some solver finished. A stopped run (>) counts with the time it had.\n"
        "Ratios are peer / us, and a/b gives our figure and the peer's."
    )
    ending = "\n".join(lines + (conflicts or ["- No answers disagree."]))
    return "\n\n".join([instance_table(records), legend, summary_table(records), ending])


def draw_profile(records: list[Record], path: Path) -> None:
    """Dolan and Moré's profile, over the instances that every solver in it took."""
    from matplotlib.figure import Figure

    records = _comparable(records)

    def took(record: Record, name: str) -> bool:
        return name in record["runs"] and not record["runs"][name]["status"].startswith("skipped")

    solvers = [name for name in _solvers(records) if any(took(r, name) for r in records)]
    shared = [r["runs"] for r in records if all(took(r, name) for name in solvers)]
    times = [
        [runs[s]["seconds"] if finished(runs[s]) else np.inf for s in solvers] for runs in shared
    ]
    ratios = np.array([np.divide(row, min(row)) if min(row) < np.inf else row for row in times])
    ratios = np.sort(ratios.reshape(-1, len(solvers)), axis=0)
    end = 1.5 * ratios[np.isfinite(ratios)].max(initial=2)
    figure = Figure(figsize=(6, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, column in zip(solvers, ratios.T, strict=True):
        steps = np.concatenate([[1], column[column < np.inf], [end]])
        shares = 100 * np.searchsorted(column, steps, "right") / max(1, len(column))
        axes.step(steps, shares, where="post", label=name)
    axes.set(xscale="log", xlim=(1, end), ylim=(-2, 102))
    axes.set(xlabel="time / time of the fastest", ylabel=f"% of {len(shared)} instances solved")
    axes.legend()
    figure.savefig(path, dpi=150)
