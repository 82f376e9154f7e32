"""The warm start that all simplex solvers share, as bytes."""

import numpy as np


def basis_of(bytes warm):
    """Masks of the basic constraints and of those at their upper bounds; empty for no basis."""
    status = np.frombuffer(unpacked(warm), np.uint8)
    return status < <int>AT_LOWER, status == <int>AT_UPPER


def warm_start_of(basic, at_upper):
    status = np.where(basic, <int>BASIC, np.where(at_upper, <int>AT_UPPER, <int>AT_LOWER))
    return packed(status.astype(np.uint8).tobytes())


def without_rows(bytes warm, dropped):
    """The basis for the form that lacks the dropped constraints; b"" if there is none."""
    cdef bytes basis = unpacked(warm)
    return basis and packed(np.frombuffer(basis, np.uint8)[~dropped].tobytes())


def with_binding_rows(bytes warm, int count):
    """The basis for the form in which the binding tangents have become rows."""
    cdef bytes basis = unpacked(warm)
    return basis and packed(basis + bytes([<int>AT_UPPER]) * count)


cdef bytes unpacked(bytes warm):
    cdef Header header
    if warm[:1] != b"T" or <size_t>len(warm) < sizeof(Header):
        return b""
    memcpy(&header, <const char*>warm, sizeof(Header))
    return warm[sizeof(Header):][:header.size]


cdef bytes packed(bytes basis):
    cdef Header header = Header(c"T", 0, 0, len(basis))
    return (<char*>&header)[:sizeof(Header)] + basis
