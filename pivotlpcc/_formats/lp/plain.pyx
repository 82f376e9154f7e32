"""Shortcuts for the plain words and statements that are nearly all of a large LP file.

Each takes only what has one possible reading, and stops at the first thing that may not. The
grammar in the reader then goes on from there, so it alone warns and refuses. The words must end
in enough empty ones for any look ahead.
"""

from cpython cimport array
from cpython.unicode cimport Py_UNICODE_ISSPACE
from libc.math cimport INFINITY, NAN, fabs, isnan

from ..._core import tolerances

cdef double INFINITE = tolerances.INFINITE


cdef inline bint is_digit(Py_UCS4 letter) noexcept:
    return u"0" <= letter <= u"9"


cdef inline bint starts_name(Py_UCS4 letter) noexcept:
    return u"a" <= letter <= u"z" or u"A" <= letter <= u"Z" or letter == u"_"


cdef inline Py_ssize_t past_digits(str text, Py_ssize_t at, Py_ssize_t end):
    while at < end and is_digit(text[at]):
        at += 1
    return at


cdef Py_ssize_t past_number(str text, Py_ssize_t start, Py_ssize_t end):
    """The end of the unsigned number at start, or start if there is none."""
    cdef Py_ssize_t at = past_digits(text, start, end), digits = at - start, exponent
    if at < end and text[at] == u".":
        at = past_digits(text, at + 1, end)
        digits = at - start - 1
    if not digits:
        return start
    if at + 1 < end and text[at] in u"eE":
        exponent = at + 1 + (text[at + 1] in u"+-")
        if exponent < end and is_digit(text[exponent]):
            return past_digits(text, exponent, end)
    return at


cdef Py_ssize_t past_name(str text, Py_ssize_t at, Py_ssize_t end):
    """The end of the name at this place, which may hold indices such as [1,-2]."""
    cdef Py_ssize_t opened = -1
    cdef Py_UCS4 letter
    if at == end or not starts_name(text[at]):
        return at
    while at < end:
        letter = text[at]
        if letter == u":" or letter == (u"]" if opened < 0 else u"["):
            break
        if letter in u"[]":
            opened = at if opened < 0 else -1
        elif opened < 0 and letter in u"-+*^<>=":
            break
        at += 1
    return at if opened < 0 else opened


cdef bint split_piece(str text, Py_ssize_t at, Py_ssize_t end, list words) except -1:
    """Add the words of a piece between blanks: a signed one, or several with colons between."""
    cdef Py_UCS4 first = text[at]
    cdef Py_ssize_t past
    cdef bint signed = first in u"+-"
    if end - at <= 2 and text[end - 1] == u"=" and (end - at == 1 or first in u"<>"):
        words.append(u"=" if end - at == 1 else u"<=" if first == u"<" else u">=")
        return True
    if signed:
        words.append(u"+" if first == u"+" else u"-")
        at += 1
    while True:
        past = past_name(text, at, end)
        if past == at:
            past = past_number(text, at, end)
        if past > at:
            words.append(text[at:past])
        if past == end:
            return True
        if signed or text[past] != u":":
            return False
        words.append(u":")
        at = past + 1


cdef inline int push_int(array.array items, int item) except -1:
    return array.extend_buffer(items, <char*>&item, 1)


def split_words(str text, int line, find):
    """The words, and the line of each. find splits any piece that is not plain."""
    cdef list words = []
    cdef array.array lines = array.array("i")
    cdef Py_ssize_t start, before, at = 0, end = len(text)
    while at < end:
        if Py_UNICODE_ISSPACE(text[at]):
            line += text[at] == u"\n"
            at += 1
            continue
        start, before = at, len(words)
        while at < end and not Py_UNICODE_ISSPACE(text[at]):
            at += 1
        if not split_piece(text, start, at, words):
            words[before:] = find(text[start:at])
        for _ in range(len(words) - before):
            push_int(lines, line)
    return words, lines


cdef inline Py_UCS4 single(str word) noexcept:
    """The word's letter if it has just one."""
    return word[0] if len(word) == 1 else 0


cdef bint is_name(str word) except -1:
    cdef Py_ssize_t size = len(word)
    cdef Py_UCS4 letter
    if not size or not starts_name(word[0]) or is_infinity(word):
        return False
    for letter in word:
        if letter == u"\N{MINUS SIGN}":
            return False
    return word[0] != u"_" or not word.startswith("__pwl(")


cdef inline bint is_infinity(str word) except -1:
    return len(word) in (3, 8) and word[0] in u"iI" and word.lower() in ("inf", "infinity")


cdef double number_of(str word) except? -1:
    """NaN unless the word is a number that is not infinite."""
    cdef double value = NAN
    if word and past_number(word, 0, len(word)) == len(word):
        value = float(word)
    return value if fabs(value) < INFINITE else NAN


cdef double take_value(tuple words, Py_ssize_t* at) except? -1:
    """A number with at most one sign, which may be spelled as infinite; else NaN."""
    cdef Py_UCS4 sign = single(words[at[0]])
    cdef str word = words[at[0] + (sign in u"+-")]
    cdef double value = INFINITY if is_infinity(word) else number_of(word)
    if not isnan(value):
        at[0] += 1 + (sign in u"+-")
    return -value if sign == u"-" else value


cdef double take_term(tuple words, Py_ssize_t* at, bint first) except? -1:
    """The factor of a term such as '- 2 x', whose name is then the last word taken; else NaN."""
    cdef Py_UCS4 sign = single(words[at[0]])
    cdef Py_ssize_t name = at[0] + (sign in u"+-")
    if name == at[0] and not first:
        return NAN
    cdef double value = number_of(words[name])
    name += not isnan(value)
    if not is_name(words[name]):
        return NAN
    at[0] = name + 1
    return (1 if isnan(value) else value) * (-1 if sign == u"-" else 1)


cdef inline object column_of(dict columns, str name):
    j = columns.get(name)
    return columns.setdefault(name, len(columns)) if j is None else j


def take_terms(tuple words, Py_ssize_t at, dict columns, dict linear):
    """Add terms such as '- 2 x' to linear. Like the others, it returns where it stopped."""
    cdef double value = take_term(words, &at, False)
    while not isnan(value):
        j = column_of(columns, words[at - 1])
        linear[j] = linear.get(j, 0.0) + value
        value = take_term(words, &at, False)
    return at


cdef Py_ssize_t add_entries(tuple words, Py_ssize_t at, dict columns, array.array indices,
                            array.array values) except -1:
    cdef double value = take_term(words, &at, True)
    while not isnan(value):
        push_int(indices, column_of(columns, words[at - 1]))
        array.extend_buffer(values, <char*>&value, 1)
        value = take_term(words, &at, False)
    return at


cdef inline bint is_condition(tuple words, Py_ssize_t at) except -1:
    return (single(words[at + 1]) == u"=" and single(words[at + 2]) in u"01"
            and words[at + 3] == "->" and is_name(words[at]))


def take_rows(tuple words, const int[::1] lines, Py_ssize_t at, dict columns, entries, list sides,
              list names, logic):
    """Rows such as 'name: x - 2 y <= 3' and 'z = 1 -> x <= 0', each of which ends its line."""
    cdef array.array rows = entries.rows, indices = entries.columns, values = entries.values
    cdef Py_ssize_t start, end
    cdef str relation
    cdef double side
    cdef bint named, conditional
    while True:
        named = single(words[at + 1]) == u":"
        if named and not is_name(words[at]):
            break
        start = at + 2 * named
        conditional = is_condition(words, start)
        if conditional:
            z = column_of(columns, words[start])
        end = add_entries(words, start + 4 * conditional, columns, indices, values)
        relation, end = words[end], end + 1
        if len(values) == len(rows) or relation not in ("<=", ">=", "="):
            break
        side = take_value(words, &end)
        if isnan(side) or words[end] in ("->", "<->", "<") or (
                words[end] and lines[end] == lines[end - 1]):
            break
        if conditional:
            logic.add_indicator(len(names), z, float(words[start + 2]), lines[start])
        for _ in range(len(values) - len(rows)):
            push_int(rows, len(names))
        sides.append(-INFINITY if relation[0] == u"<" else side)
        sides.append(INFINITY if relation[0] == u">" else side)
        names.append(words[at] if named else None)
        at = end
    del indices[len(rows):], values[len(rows):]  # the entries of the row that is not plain
    return at


def take_bounds(tuple words, Py_ssize_t at, dict columns, dict lb, dict ub):
    """'1 <= x <= 2', 'x >= 1', 'x <= 2', 'x = 1' and 'x free', unless they replace a bound."""
    cdef Py_ssize_t end
    cdef double lower, upper
    cdef str relation
    while True:
        end = at
        lower = NAN if is_infinity(words[at]) else take_value(words, &end)
        if end > at and words[end] != "<=":
            return at
        end += end > at
        j, relation = columns.get(words[end]) if is_name(words[end]) else None, words[end + 1]
        if j is None or not (relation == "<=" or (end == at and relation in (">=", "=", "free"))):
            return at
        end += 2
        upper = INFINITY if relation == "free" else take_value(words, &end)
        if isnan(upper):
            return at
        if relation != "<=":
            lower = -INFINITY if relation == "free" else upper
            upper = NAN if relation == ">=" else upper
        if (not isnan(lower) and j in lb) or (not isnan(upper) and j in ub):
            return at
        if not isnan(lower):
            lb[j] = lower
        if not isnan(upper):
            ub[j] = upper
        at = end


def take_sets(tuple words, const int[::1] lines, Py_ssize_t at, dict columns, logic):
    """Sets such as 'name: S1:: x:1 y:2' of known variables, each before another or the end."""
    cdef Py_ssize_t end
    cdef dict weights
    cdef double weight
    while starts_set(words, at):
        end, weights = at + 5, {}
        while words[end] and not starts_set(words, end):
            if not (is_name(words[end]) and single(words[end + 1]) == u":"):
                return at
            j, end = columns.get(words[end]), end + 2
            weight = take_value(words, &end)
            if j is None or j in weights or isnan(weight):
                return at
            weights[j] = weight
        logic.add_set(words[at + 2] == "S2", weights, lines[at + 2])
        at = end
    return at


cdef inline bint starts_set(tuple words, Py_ssize_t at) except -1:
    return (single(words[at + 1]) == single(words[at + 3]) == single(words[at + 4]) == u":"
            and words[at + 2] in ("S1", "S2") and is_name(words[at]))
