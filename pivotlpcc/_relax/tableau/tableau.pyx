"""The condensed tableau with delayed updates, and its stack of levels.

A pivot is a rank-one change of the tableau. It is kept as two vectors, so that a trial solve is
undone by forgetting them, and all are applied in one pass when a node is accepted. The pivot's row
and column are masked out and rebuilt by those vectors, so nothing is lost to cancellation.
"""

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy, memset

from ..._linalg.kernels cimport KERNEL_ROWS, chosen_kernels, padded

cdef size_t STACK_BYTES = 96 * 2**20  # rows of all levels together; only touched pages count


@cython.final
cdef class Tableau(Effort):
    def __cinit__(self, int rows, int columns):
        cdef int t
        cdef Memory memory = Memory()
        self.memory, self.kernels = memory, chosen_kernels()
        self.capacity, self.stride = padded(rows + 1), padded(columns)
        # An odd number of cache lines, so that a column is spread over all sets of the cache.
        self.stride |= 8
        self.U[0] = memory.doubles(DELAY * self.capacity)
        self.V[0] = memory.doubles(DELAY * self.stride)
        for t in range(DELAY):
            self.U[t], self.V[t] = self.U[0] + t * self.capacity, self.V[0] + t * self.stride
        self.row_mask, self.column_mask = memory.doubles(self.capacity), memory.doubles(self.stride)
        for t in range(self.capacity):
            self.row_mask[t] = 1
        for t in range(self.stride):
            self.column_mask[t] = 1
        self.zeros = memory.doubles(self.stride)
        self.level_size = (45 * self.capacity + 36 * self.stride + 63) & -64
        self.level_space = <char*>memory.take((LEVELS + 1) * self.level_size, False)
        self.lay_out(&self.trial, self.level_space + LEVELS * self.level_size)
        self.lay_out(&self.levels[0], self.level_space)
        self.at = &self.levels[0]
        self.unused_count = STACK_BYTES // (8 * <size_t>self.stride)
        self.unused_count = max(2 * self.capacity, min(LEVELS * self.capacity, self.unused_count))
        self.unused = <double*>memory.take(8 * self.unused_count * self.stride, False)
        self.freed = <double**>memory.take(self.unused_count * sizeof(double*), False)

    cdef void lay_out(self, Level* level, char* space) noexcept nogil:
        cdef int m = self.capacity, n = self.stride
        level.beta = <double*>space
        level.lo, level.up = level.beta + m, level.beta + 2 * m
        level.weight, level.value = level.beta + 3 * m, level.beta + 4 * m
        level.up_cost, level.down_cost = level.value + n, level.value + 2 * n
        level.dual = level.value + 3 * n
        level.row = <double**>(level.dual + n)
        level.basic = <int*>(level.row + m)
        level.nonbasic = level.basic + m
        level.own = <char*>(level.nonbasic + n)

    cdef void reset(self, int n) noexcept nogil:
        """Start again with no rows and n columns, for the caller to fill in."""
        cdef int i
        self.forget()
        while self.depth:
            self.pop()
        for i in range(self.at.m):
            self.release(i)
        self.at.m, self.n, self.width = 0, n, padded(n)
        for i in range(self.width):
            clear_column(self.at, i)

    cdef void copy_state(self, Level* target, const Level* source) noexcept nogil:
        cdef size_t m = padded(source.m), n = self.width
        target.m, target.z = source.m, source.z
        memcpy(target.beta, source.beta, m * sizeof(double))
        memcpy(target.lo, source.lo, m * sizeof(double))
        memcpy(target.up, source.up, m * sizeof(double))
        memcpy(target.weight, source.weight, m * sizeof(double))
        memcpy(target.basic, source.basic, m * sizeof(int))
        memcpy(target.value, source.value, n * sizeof(double))
        memcpy(target.up_cost, source.up_cost, n * sizeof(double))
        memcpy(target.down_cost, source.down_cost, n * sizeof(double))
        memcpy(target.dual, source.dual, n * sizeof(double))
        memcpy(target.nonbasic, source.nonbasic, n * sizeof(int))
        self.work += 60 + 0.6 * (m + n)

    cdef bint can_push(self) noexcept nogil:
        cdef size_t spare = self.unused_count + self.freed_count
        return self.depth + 1 < LEVELS and spare >= <size_t>self.capacity

    cdef void push(self) noexcept nogil:
        """Work on a copy of the basis, until pop. No update may be pending."""
        cdef Level* parent = self.at
        self.depth += 1
        self.at = &self.levels[self.depth]
        self.lay_out(self.at, self.level_space + self.depth * self.level_size)
        self.copy_state(self.at, parent)
        memcpy(self.at.row, parent.row, parent.m * sizeof(double*))
        memset(self.at.own, 0, parent.m)

    cdef void pop(self) noexcept nogil:
        cdef int i
        self.forget()
        for i in range(self.at.m - 1, -1, -1):
            self.release(i)
        self.depth -= 1
        self.at = &self.levels[self.depth]

    cdef void begin_trial(self) noexcept nogil:
        """A cheaper push, for fewer than DELAY pivots and no change of the set of rows."""
        self.copy_state(&self.trial, self.at)
        self.trial.row = self.at.row
        self.at = &self.trial

    cdef void end_trial(self) noexcept nogil:
        self.forget()
        self.at = &self.levels[self.depth]

    cdef void forget(self) noexcept nogil:
        while self.k:
            self.k -= 1
            self.row_mask[self.pivot_row[self.k]] = 1
            self.column_mask[self.pivot_column[self.k]] = 1

    cdef double* new_row(self) noexcept nogil:
        if self.freed_count:
            self.freed_count -= 1
            return self.freed[self.freed_count]
        self.unused_count -= 1
        self.unused += self.stride
        return self.unused - self.stride

    cdef void release(self, int r) noexcept nogil:
        if self.at.own[r]:
            self.freed[self.freed_count] = self.at.row[r]
            self.freed_count += 1

    cdef int append(self, double* row, bint own, int constraint, double value,
                    double weight) noexcept nogil:
        """Add a row without bounds, and return its index. No update may be pending."""
        cdef Level* at = self.at
        cdef int i, r = at.m
        at.m += 1
        for i in range(r, padded(at.m) if r == padded(r) else at.m):
            clear_row(at, i)
        at.row[r], at.own[r], at.basic[r] = row, own, constraint
        at.beta[r], at.weight[r] = value, weight
        return r

    cdef void remove(self, int r) noexcept nogil:
        """Drop a row; the last takes its place. No update may be pending."""
        cdef Level* at = self.at
        cdef int last = at.m - 1
        self.release(r)
        at.row[r], at.own[r], at.basic[r] = at.row[last], at.own[last], at.basic[last]
        at.beta[r], at.weight[r] = at.beta[last], at.weight[last]
        at.lo[r], at.up[r] = at.lo[last], at.up[last]
        clear_row(at, last)
        at.m = last

    cdef double write_row(self, int r, double* out) noexcept nogil:
        """Write the true row r to out, and return its squared norm."""
        cdef double factors[DELAY]
        cdef double* vectors[DELAY]
        cdef int t, count = 0
        for t in range(self.k):
            factors[count], vectors[count] = self.U[t][r], self.V[t]
            count += factors[count] != 0
        self.work += 20 + (0.35 + 0.07 * count) * self.width
        return self.kernels.combine(out, self.at.row[r] if self.row_mask[r] else NULL,
                                    self.column_mask, factors, vectors, count, self.width)

    cdef void combine_rows(self, const double* weights, double* factors, double** vectors,
                           double* out) noexcept nogil:
        """Write the weighted sum of the true rows to out. weights is padded with zeros."""
        cdef int i, count = 0
        for i in range(self.at.m):
            factors[count], vectors[count] = weights[i] * self.row_mask[i], self.at.row[i]
            count += factors[count] != 0
        self.kernels.combine(out, NULL, NULL, factors, vectors, count, self.width)
        for i in range(self.k):
            factors[i] = self.kernels.dot(weights, self.U[i], padded(self.at.m))
        self.kernels.combine(out, out, self.column_mask, factors, self.V, self.k, self.width)
        self.work += (4 + 0.15 * (count + 2 * self.k)) * self.width

    cdef double load_row(self, int r) noexcept nogil:
        """Put row r in V[k], and return its squared norm."""
        return self.write_row(r, self.V[self.k])

    cdef double* load_column(self, int c) noexcept nogil:
        """Put column c in U[k], and return that."""
        cdef double factors[DELAY]
        cdef double* vectors[DELAY]
        cdef double* out = self.U[self.k]
        cdef double** rows = self.at.row
        cdef int i, count = 0, m = self.at.m, height = padded(m)
        for i in range(self.k):
            factors[count], vectors[count] = self.V[i][c], self.U[i]
            count += factors[count] != 0
        if self.column_mask[c]:
            for i in range(m):
                out[i] = rows[i][c]
            for i in range(m, height):
                out[i] = 0
        if self.k:
            self.kernels.combine(out, out if self.column_mask[c] else NULL, self.row_mask, factors,
                                 vectors, count, height)
        self.work += 20 + (1.2 + 0.07 * count) * m
        return out

    cdef void exchange(self, int r, int c, double target, double norm, bint keep) noexcept nogil:
        """Pivot on the loaded row r and column c; the leaving constraint goes to target.

        norm is the row's squared norm. Unless keep, the column becomes zero, as suits a variable
        that can never move again. Bounds and costs are the caller's to set.
        """
        cdef Level* at = self.at
        cdef double* u = self.U[self.k]
        cdef double* v = self.V[self.k]
        cdef double inverse = 1 / v[c], shortfall = target - at.beta[r]
        cdef int t
        self.kernels.primal_update(at.beta, at.weight, u, -inverse, -shortfall, 1 + norm,
                                   padded(at.m))
        at.beta[r], at.value[c] = at.value[c] + shortfall * inverse, target
        at.weight[r] = (1 + norm) * inverse * inverse
        at.basic[r], at.nonbasic[c] = at.nonbasic[c], at.basic[r]
        u[r], v[c] = -inverse, -1.0 if keep else 0.0
        for t in range(self.k):
            self.U[t][r] = self.V[t][c] = 0
        self.row_mask[r] = self.column_mask[c] = 0
        self.pivot_row[self.k], self.pivot_column[self.k] = r, c
        self.k += 1
        self.work += 30 + 0.3 * at.m
        if self.k == DELAY:
            self.flush()

    cdef void move(self, int c, double target) noexcept nogil:
        """Move a nonbasic constraint, and the basic ones with it."""
        cdef Level* at = self.at
        self.kernels.primal_update(at.beta, at.weight, self.load_column(c), 1,
                                   target - at.value[c], 0, padded(at.m))
        at.value[c] = target

    cdef void flush(self) noexcept nogil:
        """Apply the pending pivots to the rows that they touch."""
        cdef int block[KERNEL_ROWS]
        cdef int i, t, count = 0
        for i in range(self.at.m):
            for t in range(self.k):
                if self.U[t][i] != 0:
                    block[count], count = i, count + 1
                    break
            if count == KERNEL_ROWS:
                self.flush_block(block)
                count = 0
        for i in range(count):
            self.flush_row(block[i])
        self.forget()

    cdef void flush_row(self, int r) noexcept nogil:
        cdef Level* at = self.at
        cdef double* out = at.row[r] if at.own[r] else self.new_row()
        at.weight[r] = 1 + self.write_row(r, out)
        at.row[r], at.own[r] = out, True

    cdef void flush_block(self, const int* rows) noexcept nogil:
        cdef Level* at = self.at
        cdef double factors[DELAY * KERNEL_ROWS]
        cdef double* vectors[DELAY]
        cdef double* base[KERNEL_ROWS]
        cdef double* out[KERNEL_ROWS]
        cdef double squares[KERNEL_ROWS]
        cdef int i, r, t, count = 0
        cdef bint used
        for t in range(self.k):
            vectors[count], used = self.V[t], False
            for i in range(KERNEL_ROWS):
                factors[count * KERNEL_ROWS + i] = self.U[t][rows[i]]
                used |= self.U[t][rows[i]] != 0
            count += used
        for i in range(KERNEL_ROWS):
            r = rows[i]
            base[i] = at.row[r] if self.row_mask[r] else self.zeros
            out[i] = at.row[r] = at.row[r] if at.own[r] else self.new_row()
            at.own[r] = True
        self.kernels.combine_block(out, base, self.column_mask, factors, vectors, count, self.width,
                                   squares)
        for i in range(KERNEL_ROWS):
            at.weight[rows[i]] = 1 + squares[i]
        self.work += KERNEL_ROWS * (15 + (0.3 + 0.03 * count) * self.width)

    cdef void keep_columns(self, const int* columns, int count) noexcept nogil:
        """Drop all columns but these, which are in ascending order. No update may be pending."""
        cdef Level* at = self.at
        cdef double* source
        cdef double* out
        cdef int i, j, width = padded(count)
        for i in range(at.m):
            source = at.row[i]
            out = source if at.own[i] else self.new_row()
            for j in range(count):
                out[j] = source[columns[j]]
            for j in range(count, width):
                out[j] = 0
            at.row[i], at.own[i] = out, True
            at.weight[i] = 1 + self.kernels.dot(out, out, width)
        for j in range(count):
            at.nonbasic[j], at.value[j] = at.nonbasic[columns[j]], at.value[columns[j]]
            at.up_cost[j], at.down_cost[j] = at.up_cost[columns[j]], at.down_cost[columns[j]]
            at.dual[j] = at.dual[columns[j]]
        for j in range(count, width):
            clear_column(at, j)
        self.n, self.width = count, width
        self.work += 0.7 * at.m * count


cdef inline void clear_row(Level* at, int r) noexcept nogil:
    at.beta[r], at.lo[r], at.up[r], at.weight[r], at.basic[r] = 0, -INFINITY, INFINITY, 1, -1


cdef inline void clear_column(Level* at, int c) noexcept nogil:
    at.value[c], at.up_cost[c], at.down_cost[c], at.nonbasic[c] = 0, INFINITY, INFINITY, -1
    at.dual[c] = 0
