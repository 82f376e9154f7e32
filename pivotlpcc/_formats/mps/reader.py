"""Read MPS files, with the extensions of CPLEX, Gurobi, SCIP, Xpress and lp_solve."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, compress

import numpy as np

from ..._core.arrays import Matrix, Vector
from ..._core.tolerances import INFINITE
from ..._model.problem import Problem
from .. import numbers
from ..assembly import Entries, assemble, filled
from ..logic import Logic
from ..names import restored
from ..source import Refusal, Source, numbered_lines, quoted
from .general import Functions
from .sets import Sets

_UNSUPPORTED = {
    "QCMATRIX": "a quadratic row",
    "CSECTION": "a cone",
    "PWL": "a piecewise-linear constraint in this form",
    "SCENARIOS": "a set of scenarios",
}
_HANDLERS = {
    "NAME": "stray", "OBJSENSE": "objective_sense", "OBJSENS": "objective_sense",
    "OBJSEN": "objective_sense", "OBJNAME": "objective_name", "REFROW": "reference_row",
    "ROWS": "row", "LAZYCONS": "row", "USERCUTS": "row", "DELAYEDROWS": "row", "MODELCUTS": "row",
    "COLUMNS": "column", "RHS": "side", "RANGES": "side", "BOUNDS": "bound",
    "SOS": "member", "SETS": "member", "INDICATORS": "indicator",
    "GENCONS": "function", "PWLOBJ": "function", "PWLNAM": "function", "PWLCON": "function",
    "QUADOBJ": "product", "QMATRIX": "product", "QSECTION": "product", "ENDATA": "stray",
} | dict.fromkeys(_UNSUPPORTED, "unsupported")  # fmt: skip
_WITH_ARGUMENT = {
    "NAME", "OBJSENSE", "OBJSENS", "OBJSEN", "OBJNAME", "QSECTION", "LAZYCONS", *_UNSUPPORTED,
}  # fmt: skip
_FIXED = re.compile(r" (..) (.{8})  (.{8})  (.{12})   (.{8})  (.{12})\s*")
SENSES = {
    word + ending: word.lower()
    for word in ("MIN", "MAX")
    for ending in ("", "IMIZE", "IMISE", "IMUM")
}


def parse(source: Source, fixed: bool = False) -> Problem:
    """Free format is tried first; only blanks inside names need the fixed columns."""
    refusals = []
    for split in (_fixed_fields,) if fixed else (str.split, _fixed_fields):
        reader = _Reader(source, split)
        try:
            reader.read()
        except Refusal as refusal:
            refusals.append(Refusal(refusal.cause, refusal.line or reader.line))
        else:
            source.notes += reader.notes
            return reader.problem()
    raise max(refusals, key=lambda refusal: refusal.line or 0)


def _fixed_fields(line: str) -> list[str]:
    line = line.replace("\N{NO-BREAK SPACE}", " ")
    fields = _FIXED.fullmatch(line.ljust(61)) if "'" not in line and "\t" not in line else None
    return [field for field in map(str.strip, fields.groups()) if field] if fields else line.split()


class _Reader:
    def __init__(self, source: Source, split: Callable[[str], list[str]]) -> None:
        self.source, self.split = source, split
        self.section, self.line, self.text = "NAME", 0, ""
        self.name, self.sense = "", ""
        self.notes: list[tuple[str, int | None]] = []  # passed on only if this attempt succeeds
        self.objective: str | None = None
        self.rows: dict[str, int] = {}
        self.kinds: list[str] = []
        self.columns: dict[str, int] = {}
        self.entries = Entries()
        self.markers: list[int] = []  # the columns at which runs of integers start and end
        self.sides: dict[str, dict[int, float]] = {"RHS": {}, "RANGES": {}}
        self.vectors: dict[str, str] = {}
        self.lb: dict[int, float] = {}
        self.ub: dict[int, float] = {}
        self.integers: list[int] = []
        self.sets, self.functions = Sets(self.columns), Functions(self.columns)
        self.logic = Logic(source.text)
        self.reference: tuple[str, int] | None = None  # the row that REFROW names, and the line
        self.products: dict[tuple[int, int], tuple[float, str, int]] = {}

    def read(self) -> None:
        lines = numbered_lines(self.source.text)
        handler, split = self.stray, self.split
        while True:
            for at, text in self.plain_entries(lines) if handler == self.column else lines:
                words = split(text)
                if not words or text[0] == "*":
                    continue
                self.line = at
                if (words[0] in "*#" or text[0] == "#") and self.is_comment(text, words):
                    continue
                if (len(words) == 1 or not text[0].isspace()) and self.starts_section(text, words):
                    handler = getattr(self, _HANDLERS[self.section])
                    break
                if "$" in text:
                    words = self.without_comment(words)
                self.text = text
                handler(words)
            else:
                raise Refusal("the file ends without ENDATA; it may have been cut short")
            if self.section == "ENDATA":
                return self.after_the_end(lines)

    def note(self, message: str) -> None:
        self.notes.append((message, self.line))

    def is_comment(self, text: str, words: list[str]) -> bool:
        """A line that starts with '#', or an indented '*', is a comment unless it reads as data."""
        name = words[1] if len(words) in (3, 5) else words[0] if len(words) < 3 else None
        declared = name in self.rows or name in self.columns
        is_data = name == "'MARKER'" or (
            declared and (len(words) == 1 or numbers.is_number(words[-1]))
        )
        if is_data and text[0] == "#":
            self.note(f"{quoted(text)} is read as a comment; indent it if it starts with a name")
        return text[0] == "#" or not is_data

    def starts_section(self, text: str, words: list[str]) -> bool:
        key, indented = words[0].upper(), text[0].isspace()
        if key not in _HANDLERS or (len(words) > 1 and key not in _WITH_ARGUMENT):
            lone = _HANDLERS[self.section].startswith("objective") or words[0] in self.columns
            if len(words) == 1 and not indented and not lone:
                raise Refusal(f"unknown section {quoted(words[0])}")
            return False
        if indented and words[0] in self.columns and self.section in ("SOS", "SETS", "GENCONS"):
            return False
        if indented and self.section == "OBJNAME" and self.objective is None:
            return False
        if len(words) > 2 and self.rows and key != "CSECTION":
            return False
        self.section, argument = key, text.strip()[len(words[0]) :].strip()
        if key == "NAME":
            self.name = argument
        elif key == "CSECTION":
            self.unsupported(words)
        elif key == "QSECTION" and argument and self.rows.get(argument) != self.objective_row():
            raise Refusal(
                f"QSECTION makes {quoted(argument)} a quadratic row, which is not supported"
            )
        elif key.startswith("OBJ") and argument:
            getattr(self, _HANDLERS[key])([argument])
        return True

    def without_comment(self, words: list[str]) -> list[str]:
        for at, word in enumerate(words[2:], 2):
            if word[0] == "$" and word not in self.rows and word not in self.columns:
                return words[:at]
        return words

    def after_the_end(self, lines: Iterator[tuple[int, str]]) -> None:
        rest = ((at, words[0]) for at, text in lines if (words := text.split()) and text[0] != "*")
        if first := next(rest, None):
            self.notes.append(("the text after ENDATA is ignored", first[0]))
            for at, word in chain([first], rest):
                if word.upper() in _HANDLERS and word.upper() != "ENDATA":
                    raise Refusal(f"section {word} comes after ENDATA", at)

    def stray(self, words: list[str]) -> None:
        if words[0].upper() != "NAME":
            raise Refusal(f"expected a section such as ROWS, but found {quoted(words[0])}")
        self.name = " ".join(words[1:])

    def unsupported(self, words: list[str]) -> None:
        raise Refusal(f"{_UNSUPPORTED[self.section]} (section {self.section}) is not supported")

    def reference_row(self, words: list[str]) -> None:
        self.reference = words[0], self.line

    def objective_sense(self, words: list[str]) -> None:
        if len(words) > 1 or words[0].upper() not in SENSES:
            raise Refusal(f"the objective's sense is {quoted(' '.join(words))}, not MIN or MAX")
        if self.sense not in ("", SENSES[words[0].upper()]):
            self.note(f"OBJSENSE is both MIN and MAX; the last, {quoted(words[0])}, is used")
        self.sense = SENSES[words[0].upper()]

    def objective_name(self, words: list[str]) -> None:
        self.objective = " ".join(words)

    def row(self, words: list[str]) -> None:
        kind = words[0].upper()
        if kind == "N" and len(words) == 6:
            raise Refusal("multiple objectives are not supported")
        lazy = self.section == "LAZYCONS" and len(words) == 3 and words[2] in ("1", "2", "3")
        if kind not in ("N", "L", "G", "E") or not (len(words) == 2 or lazy):
            raise Refusal(f"expected N, L, G or E and a row's name, not {quoted(' '.join(words))}")
        if words[1] in self.rows:
            raise Refusal(f"row {quoted(words[1])} is declared twice")
        self.rows[words[1]] = len(self.kinds)
        self.kinds.append(kind)

    def plain_entries(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """Take the ordinary lines of COLUMNS, most of any file, and yield the others."""
        rows, columns, split, entries = self.rows, self.columns, self.split, self.entries
        add_row, add_column = entries.rows.append, entries.columns.append
        add_value, limit = entries.values.append, INFINITE
        name, j = None, 0
        for at, text in lines:
            words = split(text)
            try:
                if len(words) == 3:
                    column, row, word = words
                    second = None
                else:
                    column, row, word, other_row, other_word = words
                    second, other = rows[other_row], float(other_word)
                    if not -limit < other < limit or "_" in other_word:
                        raise ValueError
                first, value = rows[row], float(word)
                if not -limit < value < limit or "_" in word:
                    raise ValueError
                if column != name:
                    if column[0] in "*#" or self.sets.marked is not None:
                        raise ValueError
                    name, j = column, columns.setdefault(column, len(columns))
            except (KeyError, ValueError):
                if words:
                    yield at, text
                continue
            add_row(first)
            add_column(j)
            add_value(value)
            if second is not None:
                add_row(second)
                add_column(j)
                add_value(other)
        self.line = self.source.text.rstrip().count("\n") + 1

    def column(self, words: list[str]) -> None:
        marked = len(words) >= 3 and words[-2].strip("'\"").upper() == "MARKER"
        if marked and not numbers.is_number(words[-1]):
            return self.marker(words)
        # In the fixed columns, a short line of free format would pass for one name.
        if len(words) not in (3, 5) and (len(words) > 1 or len(words[0].split()) > 1):
            raise Refusal(
                "expected a column's name, then one or two rows, each with a value; "
                "names with blanks must keep to the fixed columns"
            )
        j = self.columns.setdefault(words[0], len(self.columns))
        if self.sets.marked is not None:
            self.sets.marked.weights[j] = None
        for row, word in zip(words[1::2], words[2::2], strict=True):
            self.entries.add(self.row_index(row), j, numbers.finite(word))

    def marker(self, words: list[str]) -> None:
        kind = words[-1].strip("'\"").upper()
        if kind not in ("INTORG", "INTEND"):
            self.sets.marker(kind, words[:-2], self.line)
        elif (kind == "INTEND") == len(self.markers) % 2:
            self.markers.append(len(self.columns))

    def row_index(self, name: str) -> int:
        if name not in self.rows:
            raise Refusal(f"row {quoted(name)} is not declared in ROWS")
        return self.rows[name]

    def column_index(self, name: str) -> int:
        if name not in self.columns:
            raise Refusal(f"column {quoted(name)} is not declared in COLUMNS")
        return self.columns[name]

    def in_use(self, vector: str) -> bool:
        """A section may hold several named vectors, of which the first is the model's."""
        first = self.vectors.setdefault(self.section, vector)
        used = vector.upper() == first.upper()
        if vector != first:
            reading = "is read as part of" if used else "is ignored, as in CPLEX, in favour of"
            self.note(f"{self.section} {quoted(vector)} {reading} {quoted(first)}")
        return used

    def side(self, words: list[str]) -> None:
        count, values = len(words), self.sides[self.section]
        if not 2 <= count <= 5:
            raise Refusal("expected the vector's name, then one or two rows, each with a value")
        for at in (count % 2,) if count < 4 else (count - 4, count - 2):
            i, value = self.row_index(words[at]), numbers.bound(words[at + 1])
            if (not count % 2 or self.in_use(words[0])) and values.setdefault(i, value) != value:
                raise Refusal(f"row {quoted(words[at])} has two different values in {self.section}")

    def bound(self, words: list[str]) -> None:
        kind, count = words[0].upper(), len(words)
        if kind in ("UP", "LO", "FX", "UI", "LI", "SC", "SI") and count in (3, 4):
            named, value = count == 4, numbers.bound(words[-1])
        elif kind in ("FR", "MI", "PL", "BV") and count in (2, 3, 4):
            valued = count == 3 and words[2] not in self.columns and numbers.is_number(words[2])
            named, value = count > 2 and not valued, np.inf
        elif kind == "PI":
            raise Refusal("a partial integer (bound type PI) is not supported")
        else:
            raise Refusal(f"expected a bound such as 'UP BND x 4', not {quoted(' '.join(words))}")
        j = self.column_index(words[1 + named])
        if not named or self.in_use(words[1]):
            self.set_bounds(j, kind, value, words)

    def set_bounds(self, j: int, kind: str, value: float, words: list[str]) -> None:
        """Of two bounds on one side the last holds, as in Xpress. Gurobi keeps the first."""
        lower, upper = self.lb.get(j), self.ub.get(j)
        if kind in {"UP", "UI", "FX", "FR", "PL", "SC", "SI"}:
            self.ub[j] = value
        if kind in {"LO", "LI", "FX", "FR", "MI"}:
            self.lb[j] = -value if kind in {"FR", "MI"} else value
        if kind in {"BV", "UI", "LI", "SI"}:
            self.integers.append(j)
        if kind in {"SC", "SI"}:
            self.logic.semi.add(j)
            if value == 0:
                self.note(f"{quoted(' '.join(words))} sets the upper bound 0; for none, write 1e30")
        if kind == "BV":  # Gurobi writes a fixed binary as FX and then BV
            self.lb[j], self.ub[j] = max(self.lb.get(j, 0.0), 0.0), min(self.ub.get(j, 1.0), 1.0)
            if lower not in (None, 0) or upper not in (None, 1):
                self.note(f"{quoted(' '.join(words))} follows other bounds; the tighter are used")
        elif lower not in (None, self.lb.get(j)) or upper not in (None, self.ub.get(j)):
            self.note(f"{quoted(' '.join(words))} replaces an earlier bound of that column")

    def member(self, words: list[str]) -> None:
        self.sets.line(words, self.section, self.text[:4].isspace(), self.line)

    def function(self, words: list[str]) -> None:
        getattr(self.functions, self.section.lower())(words, self.line)

    def indicator(self, words: list[str]) -> None:
        if words[0].upper() in ("OI", "FF"):
            cause = f"an indicator of type {words[0]} needs a strict inequality"
            raise Refusal(f"{cause}, which is not supported; state both sides by IF")
        if len(words) != 4 or words[0].upper() != "IF":
            raise Refusal(f"expected IF, a row, a column and 0 or 1, not {quoted(' '.join(words))}")
        if self.kinds[i := self.row_index(words[1])] == "N":
            raise Refusal(f"row {quoted(words[1])} is of type N, so it cannot have an indicator")
        self.logic.add_indicator(i, self.column_index(words[2]), numbers.bound(words[3]), self.line)

    def product(self, words: list[str]) -> None:
        if len(words) not in (3, 5):
            raise Refusal("expected two columns and a value")
        for name, word in zip(words[1::2], words[2::2], strict=True):
            i, j = self.column_index(words[0]), self.column_index(name)
            if (i, j) in self.products or (self.section == "QUADOBJ" and (j, i) in self.products):
                raise Refusal(f"{self.section} has {quoted(words[0])} with {quoted(name)} twice")
            if self.section == "QSECTION" and (j, i) in self.products:
                self.note("QSECTION has both triangles, and is read as QMATRIX: they do not add up")
            self.products[i, j] = (numbers.finite(word), self.section, self.line)

    def objective_row(self) -> int | None:
        if self.objective is None:
            return self.kinds.index("N") if "N" in self.kinds else None
        i = self.rows.get(self.objective)
        if i is None or self.kinds[i] != "N":
            raise Refusal(f"OBJNAME names {quoted(self.objective)}, which is not a row of type N")
        return i

    def problem(self) -> Problem:
        n, text, objective = len(self.columns), self.source.text, self.objective_row()
        kinds, row_names = np.array(self.kinds, "U1"), restored(self.rows, text)
        for i in np.flatnonzero(kinds == "N"):
            if i != objective:
                self.source.note(f"the free row {quoted(row_names[i])} (type N) is left out")
        if text.startswith("*SENSE:Maximize") and self.sense != "max":  # from PuLP
            self.source.note("the comment is no OBJSENSE section: the objective is minimised", 1)
        matrix, logic, names = self.matrix(), self.logic, restored(self.columns, text)
        rows, domains = (matrix, *self.row_bounds(kinds)), self.domains()
        kept = np.setdiff1d(np.flatnonzero(kinds != "N"), list(logic.switches), assume_unique=True)
        self.sets.add_to(logic, self.reference_weights(matrix))
        self.functions.add_to(logic)
        c = np.zeros(n) if objective is None else matrix[[objective]].toarray()[0]
        self.source.notes += logic.replaced_costs(c, names)
        return assemble(
            c,
            domains[:2],
            logic.sos1,
            constraints=tuple(part[kept] for part in rows),
            Q=self.quadratic(),
            offset=0.0 if objective is None else 0.0 - self.sides["RHS"].get(objective, 0.0),
            sense=self.sense or "min",
            names=names,
            row_names=[row_names[i] for i in kept.tolist()],
            name=restored([self.name], text)[0] or None,
            **logic.arguments(rows, row_names, domains, names),
        )

    def reference_weights(self, matrix: Matrix) -> Vector | None:
        if self.reference is None or not any(one.is_second for one in self.sets.sets):
            return None
        name, line = self.reference
        if name not in self.rows:
            raise Refusal(f"row {quoted(name)} is not declared in ROWS", line)
        return matrix[[self.rows[name]]].toarray()[0]

    def matrix(self) -> Matrix:
        """Entries in one place add up, as in Xpress, and so do lines of a column that are apart."""
        entries, rows, columns = self.entries, list(self.rows), list(self.columns)
        matrix, j = entries.matrix(len(rows), len(columns)), np.array(entries.columns, np.int64)
        for at in j[1:][j[1:] < j[:-1]][:1]:
            self.source.note(f"lines of {quoted(columns[at])} are apart, but read as one column")
        if matrix.nnz < len(j):
            places = np.sort((j * len(rows) + entries.rows)[np.array(entries.values) != 0])
            for at in places[1:][places[1:] == places[:-1]][:1]:
                place = f"{quoted(columns[at // len(rows)])} in row {quoted(rows[at % len(rows)])}"
                self.source.note(f"repeated entries, such as those of {place}, are added up")
        return matrix

    def row_bounds(self, kinds: np.ndarray) -> tuple[Vector, Vector]:
        rhs = filled(len(kinds), 0.0, self.sides["RHS"])
        lb, ub = np.where(kinds == "L", -np.inf, rhs), np.where(kinds == "G", np.inf, rhs)
        for i, width in self.sides["RANGES"].items():
            if self.kinds[i] == "L" or (self.kinds[i] == "E" and width < 0):
                lb[i] = -np.inf if abs(width) == np.inf else rhs[i] - abs(width)
            else:
                ub[i] = np.inf if abs(width) == np.inf else rhs[i] + abs(width)
        return lb, ub

    def domains(self) -> tuple[Vector, Vector, np.ndarray]:
        n = len(self.columns)
        integer, has_lb = np.zeros(n, bool), np.zeros(n, bool)
        for start, end in zip(self.markers[::2], [*self.markers[1::2], n], strict=False):
            integer[start:end] = True
        has_lb[list(self.lb)] = True
        lb, ub = filled(n, 0.0, self.lb), np.where(integer & ~has_lb, 1.0, np.inf)
        ub[list(self.ub)] = list(self.ub.values())
        negative = (ub < 0) & ~has_lb
        lb[negative] = -np.inf
        for name in map(quoted, compress(self.columns, negative)):
            self.source.note(f"{name} has only a negative upper bound, so it is unbounded below")
        integer[self.integers] = True
        return lb, ub, integer

    def quadratic(self) -> Matrix | None:
        """QUADOBJ lists one triangle of Q, QMATRIX lists both, and QSECTION either."""
        entries = Entries()
        for (i, j), (value, section, line) in self.products.items():
            entries.add(i, j, value)
            mirror = self.products.get((j, i))
            if mirror is None and section != "QMATRIX":
                entries.add(j, i, value)
            elif abs(value - (mirror[0] if mirror else 0.0)) > 1e-9 * abs(value):
                raise Refusal(f"{section} is not symmetric; QUADOBJ takes one triangle", line)
        return entries.square(len(self.columns))
