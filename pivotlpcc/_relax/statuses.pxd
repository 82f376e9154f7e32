from libc.math cimport fabs
from libc.string cimport memset

from .node_solver cimport PACKED, Header, NodeSolver


# A warm start has one of these for each constraint.
cdef enum BasisStatus:
    BASIC
    BASIC_LEFT  # of its kink
    AT_LOWER
    AT_UPPER
    AT_ZERO  # free, or at its kink
    NONBASIC  # at whichever bound is cheaper


cdef inline void pack_status(char* codes, int k, char status) noexcept nogil:
    """Write one from AT_LOWER to AT_ZERO. Two zero bits stand for BASIC."""
    codes[k >> 2] |= (status - 1) << 2 * (k & 3)


cdef inline char status_at(const char* statuses, Header header, int k) noexcept nogil:
    if header.tag != PACKED:
        return statuses[k]
    cdef char code = (statuses[k >> 2] >> 2 * (k & 3)) & 3
    return code + (code != 0)


cdef inline void complete_statuses(NodeSolver solver, char* status, const char* warm,
                                   Header header) noexcept nogil:
    """The statuses of a warm start, in which rows added since are basic.

    A first rebuild takes fixed variables out of the basis, where they may stray from their values.
    A second starts cold.
    """
    cdef int k
    memset(status, NONBASIC, solver.n)
    memset(status + solver.n, BASIC, solver.total - solver.n)
    if solver.n <= header.size <= solver.total and header.rebuilds < 2:
        for k in range(header.size):
            status[k] = status_at(warm + sizeof(Header), header, k)
    for k in range(solver.n if header.rebuilds else 0):
        if solver.lower[k] == solver.upper[k]:
            status[k] = AT_LOWER


cdef inline char nonbasic_status(double value, double lower, double upper) noexcept nogil:
    return AT_LOWER if value == lower else AT_UPPER if value == upper else AT_ZERO


cdef inline double nonbasic_value(char status, double lower, double upper, double cost,
                                  double kink) noexcept nogil:
    """Where a nonbasic constraint goes. A far bound would only cost accuracy, unless asked for."""
    if status == AT_LOWER or status == AT_UPPER:
        if fabs(lower if status == AT_LOWER else upper) < 1e300:
            return lower if status == AT_LOWER else upper
    elif status != AT_ZERO and not kink:
        if fabs(upper) < 1e4 and (cost < 0 or fabs(lower) >= 1e4):
            return upper
        if fabs(lower) < 1e4:
            return lower
    return min(max(0.0, lower), upper)
