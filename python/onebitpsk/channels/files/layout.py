"""Names an array's axes from their statistics, their lengths and the habits of common tools."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...phy.types import Array
from .axes import guesses
from .entry import Entry, Names, in_memory, join_parts
from .roles import MIN_SUBCARRIERS, Costs, role_costs
from .traits import Traits, measure_traits

# A second reading is given if it costs less than this more than the first. See roles.py for costs.
DOUBT = 2.4
SINGLE_USER = 2.5
OVERLOOKED_USERS = 2.0  # more for a single user, if some axis could as well hold users
REPEATED_ROLE = 3.5  # for a second axis of time, of drops or of a user's antennas
FLAT_USER_ANTENNAS = 3.0  # the tools that keep such an axis also keep subcarriers
LATER_ORDER = 0.01  # for each place down the lists below, which settles ties
OTHER_ORDER = 2.7
SIONNAS_ORDER = -4.0  # six or seven axes are hardly a coincidence

# The orders in which common tools store the axes. An array may lack some, or have length 1 there.
NUMPY_ORDERS = (
    "drop time subcarrier user antenna",  # our own
    "drop user user_antenna antenna time subcarrier",  # DeepMIMO, Sionna
    "drop time user antenna subcarrier",
    "user user_antenna antenna subcarrier time",  # DeepMIMO with Doppler
)
MATLAB_ORDERS = (
    "subcarrier time user antenna drop",  # 5G Toolbox
    "time subcarrier user antenna",  # COST 2100
    "user antenna subcarrier time drop",  # QuaDRiGa
    "user user_antenna antenna subcarrier",  # DeepMIMO
    "antenna user subcarrier time drop",
)
FOLDED_ROLES = ("time", "drop", "user_antenna")  # a link takes all three as realisations
MAX_JUDGED_AXES = 7
MIN_JUDGED_VALUES = 64  # the statistics of fewer are mostly chance, so the shape alone decides
NEARLY_EQUAL = 0.9  # the correlation of neighbours from which given axes are doubted


def is_from_sionna(entry: Entry) -> bool:
    return len(entry.shape) in (6, 7) and not entry.matlab and entry.shape[-1] >= MIN_SUBCARRIERS


def _sionna(shape: tuple[int, ...]) -> Names:
    """[batch,] receivers, their antennas, transmitters, their antennas, time, subcarriers."""
    first, names = len(shape) - 6, ["realization"] * (len(shape) - 1) + ["subcarrier"]
    base, users = (
        (first + 3, first) if shape[first + 3] >= shape[first + 1] else (first + 1, first + 2)
    )
    names[base], names[users + (shape[users] == 1)] = "antenna", "user"
    return tuple(names)


def _long_axes(names: Names, shape: tuple[int, ...]) -> Names:
    """Return the names of the axes that are longer than 1."""
    return tuple(name for name, length in zip(names, shape, strict=True) if length > 1)


def _namings(count: int) -> Iterator[Names]:
    """Yield every way to name an antenna axis, and at most one of users and one of subcarriers."""
    optional = [None, *range(count)]
    for antenna, user, subcarrier in product(range(count), optional, optional):
        if antenna not in (user, subcarrier) and (user is None or user != subcarrier):
            roles = {antenna: "antenna", user: "user", subcarrier: "subcarrier"}
            yield tuple(roles.get(axis, "realization") for axis in range(count))


def _follows(roles: Names, order: str) -> bool:
    remaining = iter(order.split())
    return all(role in remaining for role in roles)


def _cost_of_roles(roles: Names, costs: Sequence[Costs], is_matlab: bool) -> float:
    total = sum(getattr(own, role) for own, role in zip(costs, roles, strict=True))
    total += REPEATED_ROLE * (len(roles) - len(set(roles)))
    if "user" not in roles and ("drop" in roles or "user_antenna" in roles):
        total += OVERLOOKED_USERS
    if "user_antenna" in roles and "subcarrier" not in roles:
        total += FLAT_USER_ANTENNAS
    orders = MATLAB_ORDERS if is_matlab else NUMPY_ORDERS
    places = [place for place, order in enumerate(orders) if _follows(roles, order)]
    return total + (LATER_ORDER * places[0] if places else OTHER_ORDER)


def _cost_of_size(users: int, antennas: int) -> float:
    """A link has fewer users than antennas. A ray tracer's pool of users may have many more."""
    if users == 1:
        return SINGLE_USER
    if users <= antennas:
        return 0.0
    if antennas >= 16:
        return 0.3
    return 1.0 if users >= 50 else 2.5


def _cost(names: Names, shape: tuple[int, ...], costs: Sequence[Costs], is_matlab: bool) -> float:
    """Return the cost of these names, with the likeliest meaning for each axis of realisations."""
    meanings = [FOLDED_ROLES if name == "realization" else (name,) for name in names]
    lengths = dict(zip(names, shape, strict=True))
    size = _cost_of_size(lengths.get("user", 1), lengths["antenna"])
    return size + min(_cost_of_roles(roles, costs, is_matlab) for roles in product(*meanings))


def _shortlist(entry: Entry, traits: Sequence[Traits], has_subcarriers: bool) -> list[Names]:
    """Return the likeliest names for the long axes, and the next if they are nearly as likely."""
    shape = tuple(length for length in entry.shape if length > 1)
    costs = [role_costs(length, own) for length, own in zip(shape, traits, strict=True)]
    totals = {
        names: _cost(names, shape, costs, entry.matlab)
        for names in _namings(len(shape))
        if "subcarrier" in names or not has_subcarriers
    }
    sionnas = _long_axes(_sionna(entry.shape), entry.shape) if is_from_sionna(entry) else None
    if sionnas in totals:
        totals[sionnas] += SIONNAS_ORDER

    first, *others = sorted(totals, key=totals.__getitem__)
    # Any users can be served one at a time, so that is no second reading.
    one_at_a_time = tuple("realization" if name == "user" else name for name in first)
    rivals = [
        names
        for names in others
        if totals[names] < totals[first] + DOUBT and names != one_at_a_time
    ]
    return [first, *rivals[:1]]


def _iq_axis(values: Array) -> int | None:
    """Return the axis that seems to hold the real and the imaginary part, if there is one."""
    if values.dtype.kind == "c" or values.ndim < 3 or 2 not in values.shape:
        return None
    if values.shape[-1] == 2:
        return values.ndim - 1
    return values.shape.index(2) if values.ndim > 3 else None


def _joined(values: Array, iq_axis: int) -> Array:
    return join_parts(*np.moveaxis(values, iq_axis, 0))


def likely_axes(entry: Entry, has_subcarriers: bool = False) -> list[Names]:
    """Return the likeliest names for the entry's axes, and a second set if there is doubt.

    Axes of length 1 get no name, except in Sionna's layout.
    """
    shape = tuple(length for length in entry.shape if length > 1)
    if 0 in entry.shape or not 2 <= len(shape) <= MAX_JUDGED_AXES:
        return [next(guesses(entry))]
    values = entry.read().reshape(shape)
    if (iq_axis := _iq_axis(values)) is not None:
        joined = in_memory(_joined(values, iq_axis), entry.matlab)
        readings = likely_axes(joined, has_subcarriers)
        return [(*names[:iq_axis], "iq", *names[iq_axis:]) for names in readings]
    if values.size < MIN_JUDGED_VALUES and not has_subcarriers:
        return [next(guesses(entry))]

    readings = _shortlist(entry, measure_traits(values), has_subcarriers)
    if is_from_sionna(entry):
        sionnas = _sionna(entry.shape)
        return [sionnas if own == _long_axes(sionnas, entry.shape) else own for own in readings]
    return readings


def better_axes(entry: Entry, given: Names) -> Names | None:
    """Return likelier names, if the given users or antennas look like time or frequency.

    `given` has a name for each of the entry's axes.
    """
    names = _long_axes(given, entry.shape)
    if "tap" in names or not 2 <= len(names) - ("iq" in names) <= MAX_JUDGED_AXES:
        return None
    values = entry.read().squeeze()
    axes = [axis for axis, name in enumerate(names) if name != "iq"]
    traits = measure_traits(_joined(values, names.index("iq")) if "iq" in names else values)
    suspects = [
        axis
        for axis, own in zip(axes, traits, strict=True)
        if names[axis] in ("user", "antenna") and own.correlation.real > NEARLY_EQUAL
    ]
    if not suspects:
        return None
    likeliest = likely_axes(entry)[0]
    long = _long_axes(likeliest, entry.shape) if len(likeliest) > len(names) else likeliest
    return likeliest if any(long[axis] != names[axis] for axis in suspects) else None
