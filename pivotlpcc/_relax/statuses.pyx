"""The warm start that all simplex solvers share, as bytes."""

from libc.string cimport memcpy

import numpy as np

from .node_solver cimport PLAIN, status_bytes


def basis_of(bytes warm):
    """Masks of the basic constraints and of those at their upper bounds; empty for no basis."""
    status = np.frombuffer(unpacked(warm), np.uint8)
    return status < <int>AT_LOWER, status == <int>AT_UPPER


def warm_start_of(basic, at_upper):
    status = np.where(basic, <int>BASIC, np.where(at_upper, <int>AT_UPPER, <int>AT_LOWER))
    return with_header(status.astype(np.uint8).tobytes())


def without_rows(bytes warm, dropped):
    """The basis for the form that lacks the dropped constraints; b"" if there is none."""
    cdef bytes basis = unpacked(warm)
    return basis and with_header(np.frombuffer(basis, np.uint8)[~dropped].tobytes())


def with_binding_rows(bytes warm, int count):
    """The basis for the form in which the binding tangents have become rows."""
    cdef bytes basis = unpacked(warm)
    return basis and with_header(basis + bytes([<int>AT_UPPER]) * count)


cdef bytes unpacked(bytes warm):
    """A byte for each status."""
    cdef Header header = Header(0, 0, 0, 0)
    cdef const char* start = warm
    cdef int k
    memcpy(&header, start, min(<size_t>len(warm), sizeof(Header)))
    if (header.tag not in (PLAIN, PACKED) or header.size < 0
            or <size_t>len(warm) < sizeof(Header) + status_bytes(header)):
        return b""
    cdef bytearray statuses = bytearray(header.size)
    for k in range(header.size):
        statuses[k] = <unsigned char>status_at(start + sizeof(Header), header, k)
    return bytes(statuses)


cdef bytes with_header(bytes basis):
    cdef Header header = Header(PLAIN, 0, 0, len(basis))
    return (<char*>&header)[:sizeof(Header)] + basis
