"""Reads the base station's settings `code` and `order`, which may differ from user to user."""

from typing import Any

import numpy as np

from ..framing.frame import Frame, modulation_of
from ..framing.payload.code_rates import CODE_RATES, CODE_RATES_BY_NAME, CodeRate
from ..framing.payload.coded import check_payload
from ..phy import checks
from ..phy.alphabets import make_modulation
from ..phy.modulation import Modulation
from .link_adaptation.mcs_table import automatic_modulations


def _for_each_user(name: str, value: Any, num_users: int) -> list[Any]:
    is_list = isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)
    values = list(value) if is_list else [value] * num_users
    if len(values) != num_users:
        raise ValueError(
            f"{name} has {len(values)} entries; give one, or one for each of the {num_users} users"
        )
    return values


def allowed_code_rates(code: Any, num_users: int) -> list[tuple[CodeRate, ...]]:
    """Return the code rates that each user may get."""
    names = [
        checks.choice("code", name, ("auto", *CODE_RATES_BY_NAME))
        for name in _for_each_user("code", code, num_users)
    ]
    return [CODE_RATES if name == "auto" else (CODE_RATES_BY_NAME[name],) for name in names]


def allowed_modulations(order: Any, frame: Frame, num_users: int) -> list[tuple[Modulation, ...]]:
    """Return the modulations that each user may get."""
    return [_modulations(own, frame) for own in _for_each_user("order", order, num_users)]


def has_automatic_order(order: Any, num_users: int) -> bool:
    return any(isinstance(own, str) for own in _for_each_user("order", order, num_users))


def _modulations(order: Any, frame: Frame) -> tuple[Modulation, ...]:
    if order is None:
        return (modulation_of(frame),)
    if isinstance(order, str):
        checks.choice("order, unless it is a number or None,", order, ["auto"])
        return automatic_modulations(frame)
    modulation = make_modulation(order, frame.modulation)
    check_payload(frame, modulation)
    return (modulation,)
