"""The factors of a simplex basis, with Forrest and Tomlin's update.

The basis is m columns of [A, -I], named by their constraints. Its rows' own columns are pivoted on
first, and ``SparseLU`` factors the rest.

An update deletes nothing. It retires the leaving pivot's slot, by a zero in place of its inverse,
and gives the entering column a new one. Entries that still point to the old slot then do no harm,
so any number of the last updates can be dropped at no cost.
"""

cimport cython
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from .sparse_lu cimport Term
from .triangle cimport (dot_line, mark_used, pack, reserve, subtract_line, sweep_down, sweep_up,
                        transpose)

cdef double SINGULAR = 1e-11


@cython.final
cdef class BasisLU:
    def __cinit__(self, Rows rows, int most_updates):
        cdef Memory memory = Memory()
        cdef int m = rows.m, slots = m + most_updates
        self.memory, self.rows, self.kernel = memory, rows, SparseLU(m, rows.n)
        self.m, self.n, self.most_updates = m, rows.n, most_updates
        self.row_slot, self.slot_row = memory.ints(m), memory.ints(m)
        self.slot_of, self.constraint = memory.ints(rows.n + m), memory.ints(slots)
        self.inverses = memory.doubles(slots)
        self.L_columns.start, self.L_rows.start = memory.ints(m), memory.ints(m)
        self.U_columns.start, self.U_rows.start = memory.ints(slots), memory.ints(m)
        self.etas.start = memory.ints(most_updates)
        self.L_columns.used, self.L_rows.used = bits(memory, slots), bits(memory, slots)
        self.U_columns.used, self.U_rows.used = bits(memory, slots), bits(memory, slots)
        memset(self.U_columns.used, 0xff, slots // 8 + 8)
        self.retired = <Update*>memory.take(most_updates * sizeof(Update), False)
        self.x = Scattered(memory.doubles(slots), bits(memory, slots))
        self.spike.terms = <Term*>memory.take((slots + 1) * sizeof(Term), False)
        self.eta.terms = <Term*>memory.take((slots + 1) * sizeof(Term), False)

    def __dealloc__(self):
        free(self.L_columns.terms)
        free(self.L_rows.terms)
        free(self.U_columns.terms)
        free(self.U_rows.terms)
        free(self.etas.terms)

    cdef bint factor(self, char* basic) noexcept nogil:
        """Factor the constraints that are flagged, which may be any number.

        Dependent variables lose their flags, and rows fill up the basis. False if it was stopped or
        ran out of memory; the basis is then that of all rows.
        """
        cdef bint fits = self.factor_kernel(basic)
        self.updates, self.generation, self.update_work = 0, self.generation + 1, 0
        if fits:
            self.number_slots(basic)
            fits = self.copy_L() and self.copy_U()
        if not fits:
            self.kernel.rank = 0
            self.number_slots(basic)
            self.copy_L()
            self.copy_U()
        mark_used(&self.L_columns, self.m)
        mark_used(&self.L_rows, self.m)
        mark_used(&self.U_columns, self.m)
        mark_used(&self.U_rows, self.m)
        self.factor_work = (self.kernel.work + 15 * self.m
                            + 12 * (self.L_columns.start[self.m] + self.U_columns.start[self.m]))
        self.work += self.factor_work
        return fits

    cdef bint factor_kernel(self, const char* basic) noexcept nogil:
        cdef const int* start = self.rows.column_start
        cdef const int* row = self.rows.row
        cdef int j, at
        self.kernel.begin()
        self.kernel.work = 0
        for j in range(self.n):
            for at in range(start[j], start[j + 1] if basic[j] else 0):
                if not basic[self.n + row[at]] and not self.kernel.insert(
                        row[at], j, self.rows.column_entry[at]):
                    return False
        return self.kernel.factor(SINGULAR)

    cdef void number_slots(self, char* basic) noexcept nogil:
        cdef int i, k, t, slot = 0, n = self.n
        memset(basic, False, n)
        memset(basic + n, True, self.m)
        memset(self.slot_of, 0xff, (n + self.m) * sizeof(int))
        for t in range(self.kernel.rank):
            i, k = self.kernel.row_ids[t], self.kernel.column_ids[t]
            slot = self.m - self.kernel.rank + t
            basic[k], basic[n + i] = True, False
            self.row_slot[i], self.slot_row[slot] = slot, i
            self.slot_of[k], self.constraint[slot] = slot, k
            self.inverses[slot] = 1 / self.kernel.pivots[t]
        slot = 0
        for i in range(self.m):
            if basic[n + i]:
                self.row_slot[i], self.slot_row[slot] = slot, i
                self.slot_of[n + i], self.constraint[slot], self.inverses[slot] = slot, n + i, -1
                slot += 1

    cdef bint copy_L(self) noexcept nogil:
        cdef int t, at, slot, count = 0, first = self.m - self.kernel.rank
        cdef const Term* terms = self.kernel.terms
        if self.kernel.rank and not reserve(&self.L_columns, self.kernel.term_count + 1):
            return False
        memset(self.L_columns.start, 0, (first + 1) * sizeof(int))
        for t in range(self.kernel.rank):
            for at in range(self.kernel.starts[2 * t + 1], self.kernel.starts[2 * t + 2]):
                slot = self.row_slot[terms[at].index]
                self.L_columns.terms[count] = Term(terms[at].value, slot)
                count += slot >= first  # else the row was left out of the kernel
            self.L_columns.start[first + t + 1] = count
        return transpose(&self.L_columns, &self.L_rows, self.m)

    cdef bint copy_U(self) noexcept nogil:
        cdef int* start = self.U_columns.start
        cdef int slot
        memset(start, 0, (self.m + 2) * sizeof(int))
        self.place_U_terms(True)
        for slot in range(self.m):
            start[slot + 2] += start[slot + 1]
        if not reserve(&self.U_columns, start[self.m + 1]):
            return False
        self.place_U_terms(False)
        return transpose(&self.U_columns, &self.U_rows, self.m)

    cdef inline void place_U_terms(self, bint counting) noexcept nogil:
        """One pass of a counting sort by columns, over the kernel's U and the basic rows of A."""
        cdef int t, at, j, slot, first = self.m - self.kernel.rank
        cdef const Term* terms = self.kernel.terms
        for t in range(self.kernel.rank):
            j = self.kernel.column_ids[t]
            for at in range(self.rows.column_start[j], self.rows.column_start[j + 1]):
                slot = self.row_slot[self.rows.row[at]]
                if slot < first:
                    place(&self.U_columns, first + t, self.rows.column_entry[at], slot, counting)
            for at in range(self.kernel.starts[2 * t], self.kernel.starts[2 * t + 1]):
                slot = self.slot_of[terms[at].index]
                if slot >= 0 and terms[at].value != 0:
                    place(&self.U_columns, slot, terms[at].value, first + t, counting)

    cdef void add_column(self, int k, double factor) noexcept nogil:
        """Add a multiple of a constraint's column to the right-hand side of solve."""
        cdef int at
        if k >= self.n:
            self.add_to_row(k - self.n, -factor)
            return
        for at in range(self.rows.column_start[k], self.rows.column_start[k + 1]):
            self.add_to_row(self.rows.row[at], factor * self.rows.column_entry[at])
        self.work += 6 + 2 * (self.rows.column_start[k + 1] - self.rows.column_start[k])

    cdef void solve(self, Packed* out, bint keep) noexcept nogil:
        """FTRAN; the result is by constraint. If keep, the column may enter in the next update."""
        cdef int t, slots = self.m + self.updates
        cdef double* x = self.x.values
        cdef double value, extra = 4 * self.updates + 0.8 * self.etas.start[self.updates]
        self.work += sweep_up(&self.L_columns, NULL, self.m, self.tiny, self.x) + extra
        for t in range(self.updates):
            value = x[self.retired[t].slot] + dot_line(&self.etas, t, x)
            x[self.retired[t].slot] = 0
            if value != 0:
                add_to(self.x, self.m + t, value)
        if keep:
            self.spike.count = pack(self.x, slots, self.spike.terms)
        self.work += sweep_down(&self.U_columns, self.inverses, slots, self.tiny, self.x,
                                self.constraint, out)
        self.update_work += extra

    cdef void solve_transposed(self, Packed* out, bint keep) noexcept nogil:
        """BTRAN; the result is by row. If keep, this was for one constraint, which may leave."""
        cdef int slot, t, m = self.m, slots = m + self.updates
        cdef double* x = self.x.values
        cdef double value, extra = 4 * self.updates
        extra += 0.8 * (self.U_columns.start[slots] - self.U_columns.start[m])
        self.work += sweep_up(&self.U_rows, self.inverses, m, self.tiny, self.x) + extra
        for slot in range(m, slots):
            value, x[slot] = x[slot] - dot_line(&self.U_columns, slot, x), 0
            value *= self.inverses[slot]
            if abs(value) > self.tiny:
                add_to(self.x, slot, value)
        if keep:
            self.eta.count = pack(self.x, slots, self.eta.terms)
        for t in range(self.updates - 1, -1, -1):
            value, x[m + t] = x[m + t], 0
            self.x.bits[(m + t) >> 6] &= ~((<uint64_t>1) << ((m + t) & 63))
            if value != 0:
                add_to(self.x, self.retired[t].slot, value)
                self.work += subtract_line(&self.etas, t, -value, self.x)
        self.work += sweep_down(&self.L_rows, NULL, m, self.tiny, self.x, self.slot_row, out)
        self.update_work += extra

    cdef bint update(self, int leaving, int entering, double pivot) noexcept nogil:
        """Exchange the constraints whose solves were kept. False if there is no room for that."""
        cdef int old = self.slot_of[leaving], new = self.m + self.updates
        cdef double inverse = self.inverses[old]
        if self.updates == self.most_updates or not (
                append(&self.U_columns, new, &self.spike, old, 1)
                and append(&self.etas, self.updates, &self.eta, old, 1 / inverse)):
            return False
        self.retired[self.updates] = Update(old, inverse)
        self.inverses[old], self.inverses[new] = 0, inverse / pivot
        self.slot_of[leaving], self.slot_of[entering], self.constraint[new] = -1, new, entering
        self.updates += 1
        self.work += 30 + 3 * (self.spike.count + self.eta.count)
        return True

    cdef void drop_updates(self, int updates) noexcept nogil:
        """Keep only the first so many."""
        cdef Update* update
        while self.updates > updates:
            self.updates -= 1
            update = &self.retired[self.updates]
            self.slot_of[self.constraint[self.m + self.updates]] = -1
            self.slot_of[self.constraint[update.slot]] = update.slot
            self.inverses[update.slot] = update.inverse


cdef uint64_t* bits(Memory memory, int count) except NULL:
    return <uint64_t*>memory.take(count // 8 + 8, True)


cdef inline void place(Triangle* matrix, int line, double value, int index,
                       bint counting) noexcept nogil:
    if counting:
        matrix.start[line + 2] += 1
    else:
        matrix.terms[matrix.start[line + 1]] = Term(value, index)
        matrix.start[line + 1] += 1


cdef bint append(Triangle* matrix, int line, const Packed* vector, int skipped,
                 double factor) noexcept nogil:
    """Make a multiple of the vector, less one entry, the last line."""
    cdef int t, count = matrix.start[line]
    if not reserve(matrix, count + vector.count + 1):
        return False
    for t in range(vector.count):
        matrix.terms[count] = Term(factor * vector.terms[t].value, vector.terms[t].index)
        count += vector.terms[t].index != skipped
    matrix.start[line + 1] = count
    return True
