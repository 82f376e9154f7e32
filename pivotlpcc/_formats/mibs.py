"""The AUX file of MibS, which marks the follower in an MPS or LP file.

The module is not named after the format because Windows reserves that file name.
"""

import os
import re
from collections import Counter, deque
from collections.abc import Container
from pathlib import Path, PureWindowsPath

import numpy as np
import scipy.sparse as sp

from .._core.arrays import Indices
from .._model.bilevel import Bilevel
from .._model.problem import Problem
from . import numbers
from .assembly import continuous_follower
from .flat import Flat
from .mps.reader import SENSES
from .names import Namespace, restored
from .source import Refusal, Source, beside, numbered_lines, quoted

Word = tuple[str, int]  # with its line

_KEYS = {key: key for key in ("N", "M", "LC", "LR", "LO", "OS", "IC", "IB")}
_KEYS |= {"@NUMVARS": "N", "@OBJSENSE": "OS", "@NAME": "NAME", "@MPS": "FILE", "@LP": "FILE"}
_SECTIONS = {"@VARSBEGIN": "LC", "@VARSEND": None}
for _spelling in ("CONSTRS", "CONSTR", "CONSTS"):
    _KEYS[f"@NUM{_spelling}"] = "M"
    _SECTIONS |= {f"@{_spelling}BEGIN": "LR", f"@{_spelling}END": None}
_COMMENT = re.compile(r"[#*]|\s+[#*] ")
_COUNTS = {"LC": "N", "LR": "M"}
_SENSES = SENSES | {"1": "min", "-1": "max"}


class Aux:
    """The words of an AUX file, listed under the keys of its first dialect.

    The model's ``names`` are read as names, though they may start like a comment or a key.
    """

    def __init__(self, source: Source, names: Container[str] = ()) -> None:
        self.source = source
        self.words: dict[str, list[Word]] = {key: [] for key in _KEYS.values()}
        queue = deque(
            (word, at)
            for at, line in numbered_lines(source.text)
            if not _COMMENT.match(line) or line.split()[0] in names
            for word in line.split()
        )
        section = None
        while queue:
            word, at = queue.popleft()
            key = word.upper()
            is_name = word[0] != "@" or word in names
            if key in _SECTIONS:
                section = _SECTIONS[key]
            elif section and is_name and not (key in _KEYS and self._complete(section)):
                self.words[section].append((word, at))
                if section == "LC":
                    self.words["LO"].append(_value(queue, word, at))
            elif key in _KEYS:
                section = None
                self.words[_KEYS[key]].append(_value(queue, word, at, _KEYS[key]))
            elif numbers.is_number(word):
                raise Refusal(f"the number {quoted(word)} belongs to no key", at)
            else:
                if queue and numbers.is_number(queue[0][0]):
                    word += " " + queue.popleft()[0]
                source.note(f"the unknown word {quoted(word)} is ignored", at)

    def _complete(self, key: str) -> bool:
        return self._declared(key) == len(self.words[key])

    def _declared(self, key: str) -> int | None:
        found = self._single(_COUNTS[key])
        return numbers.count(found[0], _COUNTS[key], found[1]) if found else None

    def _single(self, key: str) -> Word | None:
        if len(found := self.words[key]) > 1:
            raise Refusal(f"{key} is given a second time", found[1][1])
        return found[0] if found else None

    def model_path(self) -> Path:
        """The MPS or LP file: the one named here or else one named like this, in this folder."""
        path, named = self.source.path, self._single("FILE")
        name = PureWindowsPath(named[0]).name if named else ""
        candidates = [path.parent / name, path.parent / f"{name}.gz"] if name else []
        if found := next(filter(os.path.isfile, candidates), beside(path, ".mps", ".lp")):
            return found
        missing = quoted(name or f"{path.stem}.mps")
        raise Refusal(f"this AUX file needs its model, but there is no {missing} beside it")

    def bilevel(self, problem: Problem, text: str, relax_follower: bool) -> Bilevel:
        """The bilevel form of ``problem``, which was read from ``text``."""
        words = self.words
        for key, what in (("LC", "variables"), ("LR", "rows")):
            if (declared := self._declared(key)) not in (None, len(words[key])):
                cause = f"the follower has {declared} {what}, but {len(words[key])} are listed"
                raise Refusal(cause, words[_COUNTS[key]][0][1])
        if not words["LC"]:
            raise Refusal("no variable of the follower is listed; is this an AUX file?")
        costs = self._numbers("LO", len(words["LC"]), "variables of the follower")
        if words["IC"] or words["IB"]:
            problem = self._interdiction(problem)
        variables = self._indices("LC", "column", problem.names or (), text)
        if problem.indicators and words["LR"] and all(word.isdigit() for word, _ in words["LR"]):
            cause = "the model has indicators, so the indices of its rows are ambiguous"
            raise Refusal(f"{cause}; list the follower's rows by name", words["LR"][0][1])
        rows = self._indices("LR", "row", problem.row_names or (), text)
        c = np.zeros(len(problem.c))
        c[variables] = costs
        return Bilevel(
            continuous_follower(problem, variables, relax_follower),
            follower_variables=variables,
            follower_rows=rows,
            follower_c=c,
            follower_sense=self._sense(),
        )

    def _numbers(self, key: str, size: int, what: str) -> list[float]:
        values = [numbers.finite(*word) for word in self.words[key]]
        if len(values) != size:
            raise Refusal(f"there are {len(values)} {key} values for {size} {what}")
        return values

    def _sense(self) -> str:
        if not self.words["OS"]:
            self.source.note("there is no OS line or @OBJSENSE, so the follower minimises")
        word, at = self._single("OS") or ("1", 0)
        key = numbers.spelled(numbers.bound(word)) if numbers.is_number(word) else word.upper()
        if key not in _SENSES:
            raise Refusal(f"the follower's sense is {quoted(word)}, not 1, -1, MIN or MAX", at)
        return _SENSES[key]

    def _indices(self, key: str, what: str, names: tuple[str, ...], text: str) -> Indices:
        words, index = self.words[key], {name: at for at, name in enumerate(names)}
        listed = restored((word for word, _ in words), text)
        if self._by_index(key, index):
            found = [numbers.count(word, f"the {what} index", at) for word, at in words]
            if all(name in index for name in listed) and found != [index[name] for name in listed]:
                self.source.note(f"{key} is read as indices from 0, though {what}s have such names")
        else:
            found, counts = [index.get(name, len(names)) for name in listed], Counter(names)
            if repeated := [name for name in listed if counts[name] > 1]:
                raise Refusal(f"the model has more than one {what} named {quoted(repeated[0])}")
        seen = set()
        for position, (word, at) in zip(found, words, strict=True):
            if position >= len(names):
                cause = f"the model has no {what} {quoted(word)}"
                counted = f": it has {len(names)}, counted from 0" if word.isdigit() else ""
                raise Refusal(cause + counted, at)
            if position in seen:
                raise Refusal(f"{what} {quoted(word)} is listed twice", at)
            seen.add(position)
        return np.array(found, np.intp)

    def _by_index(self, key: str, index: dict[str, int]) -> bool:
        """Nothing announces names. Numerals are names only in a file that uses names elsewhere."""
        if not all(numbers.is_number(word) for word, _ in self.words[key]):
            return False
        everything = (word for word, _ in self.words["LC"] + self.words["LR"])
        has_names = "@VARSBEGIN" in self.source.text.upper()
        has_names = has_names or not all(map(numbers.is_number, everything))
        return not (has_names and all(word in index for word, _ in self.words[key]))

    def _interdiction(self, follower: Problem) -> Problem:
        """Add the leader, who pays IC from the budget IB to close columns of the follower."""
        n, names, u = len(follower.c), follower.names or (), follower.ub
        costs, budget = self._numbers("IC", n, "columns"), self._single("IB")
        if budget is None:
            raise Refusal("there are interdiction costs (IC), but no budget (IB)")
        if (
            follower.Q is not None
            or follower.sos1
            or len(follower.complementarity)
            or follower._has_logic
        ):
            raise Refusal("interdiction needs a linear follower, without SOS sets or the like")
        if np.isinf(u).any():
            raise Refusal(f"column {quoted(names[np.isinf(u).argmax()])} needs an upper bound")
        blocks = [[sp.csr_array([costs]), None], [None, follower.A]]
        A = sp.block_array([*blocks, [sp.diags_array(u), sp.eye_array(n)]])
        row_lb = np.r_[-np.inf, follower.row_lb, np.full(n, -np.inf)]
        row_ub = np.r_[numbers.finite(*budget), follower.row_ub, u]
        old_rows = follower.row_names or ()
        column, row = Namespace(names).fresh, Namespace(old_rows).fresh
        return follower.replace(
            c=np.r_[np.zeros(n), -follower.c],
            offset=-follower.offset,
            constraints=(A, row_lb, row_ub),
            bounds=(np.r_[np.zeros(n), follower.lb], np.r_[np.ones(n), u]),
            integrality=np.r_[np.ones(n), follower.integrality],
            names=[*(column(f"interdict_{name}") for name in names), *names],
            row_names=[row("budget"), *old_rows, *(row(f"link_{name}") for name in names)],
        )


def render(bilevel: Bilevel, flat: Flat, key: str, file_name: str) -> str:
    """The AUX file, in sections, for the model ``flat``; ``key`` is MPS or LP."""
    rows = np.flatnonzero(np.isin(flat.origins, bilevel.follower_rows))
    costs = [
        f"{flat.names[j]} {numbers.spelled(bilevel.follower_c[j])}"
        for j in bilevel.follower_variables
    ]
    lines = ["@NUMVARS", str(len(costs)), "@NUMCONSTRS", str(len(rows))]
    lines += ["@OBJSENSE", bilevel.follower_sense.upper()]
    lines += ["@VARSBEGIN", *costs, "@VARSEND"]
    lines += ["@CONSTRSBEGIN", *(flat.row_names[i] for i in rows), "@CONSTRSEND"]
    lines += ["@NAME", flat.name] if flat.name else []
    if re.fullmatch(r"\w[\w.+-]*", file_name):  # any other is found by the AUX file's own name
        lines += [f"@{key}", file_name]
    return "\n".join(lines) + "\n"


def _value(queue: deque[Word], key: str, at: int, kind: str = "") -> Word:
    if kind == "NAME" and (not queue or queue[0][0][0] == "@"):
        return "", at
    if not queue or queue[0][0].upper() in _SECTIONS:
        raise Refusal(f"{quoted(key)} has no value after it", at)
    word, line = queue.popleft()
    while kind in ("NAME", "FILE") and queue and queue[0][1] == line and queue[0][0][0] != "@":
        word += " " + queue.popleft()[0]
    return word, line
