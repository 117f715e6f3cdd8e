"""The decisions on one frame: from the predicted channel to the users, their MCSs and powers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..framing.plan import FramePlan, Mcs
from ..phy.types import Complex
from ..phy.user_modulations import from_each
from ..precoders.cell import Selection
from .link_adaptation.allocation import Claim
from .link_adaptation.frame_loading import load_with_own_shares, load_with_precoders_shares
from .scheduling.coupling import coupling_of
from .scheduling.schedulers import Scheduler
from .user_context import UserContext


class Assignment(NamedTuple):
    user: UserContext
    mcs: Mcs
    power_share: float


class Decisions(NamedTuple):
    assignments: list[Assignment]
    channel: Complex  # (subcarriers, those users, Nt), as the precoder is to see it
    has_probe: bool


def decide(
    frame_number: int,
    users: Sequence[UserContext],
    channel: Complex,
    scheduler: Scheduler,
    sets_powers: bool,
) -> Decisions:
    """Schedule some of the users, whose channel is (subcarriers, K, Nt), and adapt their links.

    The scheduler and each user's link are told of the result, so call it once in each frame.
    """
    coupling = coupling_of(channel)
    lone_enhancements = coupling.lone_enhancements.tolist()
    demands = [user.demand(own) for user, own in zip(users, lone_enhancements, strict=True)]
    places, probed, max_probe_share = scheduler.select(demands, coupling)
    enhancements = coupling.enhancements(places)

    claims = []
    for place, enhancement in zip(places, enhancements.tolist(), strict=True):
        demand, link = demands[place], users[place].link
        claim = Claim(demand.table, demand.lone_sinr / enhancement, link.last_mcs, link.reserve)
        claims.append(claim.at_lowest_mcs(max_probe_share) if place == probed else claim)
    load = load_with_own_shares if sets_powers else load_with_precoders_shares
    allocations, row_scales = load(claims, coupling.row_powers.take(places), enhancements)

    assignments = []
    for place, (entry, share), enhancement in zip(
        places, allocations, enhancements.tolist(), strict=True
    ):
        sinr_share = share / enhancement
        users[place].link.note_sent(frame_number, entry.mcs, sinr_share, is_probe=place == probed)
        assignments.append(Assignment(users[place], entry.mcs, share))
    for place, demand in enumerate(demands):
        if place not in places and not demand.can_be_served:
            users[place].link.fade_corrections()
    scheduler.count_frame(demands, {user.user: mcs.efficiency for user, mcs, _ in assignments})

    if len(places) < len(users):
        channel = np.ascontiguousarray(channel[:, places])
    if row_scales is not None:
        channel = channel * row_scales.astype(np.float32)[:, None]
    return Decisions(assignments, channel, has_probe=probed is not None)


def selection_of(plan: FramePlan) -> Selection:
    """Return what the precoder needs to know of a plan that has CSI."""
    users = tuple(grant.user for grant in plan.precoded)
    modulations = from_each(grant.mcs.modulation for grant in plan.precoded)
    return Selection(users, modulations, plan.sets_powers, plan.has_probe)
