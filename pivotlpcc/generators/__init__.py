"""Families of random test problems. The same arguments and seed give the same problem."""

from ._applications import box_qp, relu_network, storage, toll_network
from ._equilibria import obstacle, stockpiling
from ._lpcc import bilevel_kkt, inverse_qp, random_lpcc
from ._market import power_market
from ._milcp import monotone_milcp, nonmonotone_milcp
from ._miqp import bilevel_miqp

__all__ = [
    "bilevel_kkt",
    "bilevel_miqp",
    "box_qp",
    "inverse_qp",
    "monotone_milcp",
    "nonmonotone_milcp",
    "obstacle",
    "power_market",
    "random_lpcc",
    "relu_network",
    "stockpiling",
    "storage",
    "toll_network",
]
