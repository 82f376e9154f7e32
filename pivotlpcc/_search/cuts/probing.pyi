from ..._core.arrays import Vector
from ..domain import Domain

def probe_pairs(domain: Domain, tops: Vector, work: float) -> bool: ...
