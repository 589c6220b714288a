"""States at a few times, as a formula reads them."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from verify.equations.discrete.clouds import AtomCloud, PointCloud
from verify.equations.discrete.grids import TensorGrid
from verify.equations.discrete.places import KernelFunction, KernelRule, Places, Untestable
from verify.equations.weak import Piece
from verify.measures.arrays import Floats
from verify.measures.atoms import Atoms
from verify.measures.domain import Domain
from verify.measures.sampling.samples import Samples
from verify.measures.unknowns import Unknowns

# Added to a field where a formula has no value, as u log(u) and q^2/d have none at 0.
_TINY = 1e-150


def places_of(state: Unknowns, domain: Domain) -> Places:
    """Where the fields of a state lie."""
    first, kinds = next(iter(state.values())), {type(one) for one in state.values()}
    if len(kinds) > 1:
        raise Untestable("its fields are of different kinds, such as atoms beside cells")
    if isinstance(first, Samples):
        return TensorGrid(state)
    if isinstance(first, Atoms):
        return AtomCloud(state, domain)
    return PointCloud(state, domain, first.points, first.volumes)


@dataclass(frozen=True, eq=False)
class StateBlock:
    """The fields of some states on one set of places. It is the `Values` of an integrand."""

    places: Places
    coordinates: tuple[Floats, ...]
    t: Any  # the times, shaped to broadcast against the fields
    fields: Mapping[str, Floats]
    parameters: Mapping[str, float]
    rates: Mapping[str, Floats] = field(default_factory=dict)
    rule: KernelRule = "averaged"

    @classmethod
    def of(
        cls, places: Places, times: Sequence[float], fields: Sequence[Mapping[str, Floats]], parameters: Mapping
    ) -> Self:
        """The block that holds `fields`, which has the arrays by name for each of the times."""
        t = np.reshape(times, (-1, *[1] * places.volumes.ndim))
        return cls(places, places.coordinates, t, stacked(fields), parameters)

    def unknown(self, name: str) -> Floats:
        return self.fields[name]

    def rate(self, name: str) -> Floats:
        if name not in self.rates:
            raise Untestable(f"it needs {name}_t, which these states do not give")
        return self.rates[name]

    def derivative(self, array: Floats, axis: int, order: int) -> Floats:
        return self.places.derivative(array, axis, order)

    def conv(self, kernel: KernelFunction, array: Floats, key: Hashable) -> Floats:
        return self.places.conv(kernel, array, key, self.rule)

    def evaluated(self, piece: Piece) -> Floats:
        """The integrand of a piece at each time and place; 0 outside a mask."""
        integrand, counted = self.places.integrand_of(piece), self.places.volumes > 0
        with np.errstate(all="ignore"):
            values = integrand(self)
            if not np.isfinite(values).all():
                nudged = replace(self, fields={name: array + _TINY for name, array in self.fields.items()})
                values = np.where(counted, integrand(nudged), 0.0)
        return np.broadcast_to(values, (len(self.t), *counted.shape))


def stacked(fields: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
    """By name, the arrays of several times as one."""
    return {name: np.array([one[name] for one in fields]) for name in fields[0]}
