"""What the MAC layer has decided for one frame, and how that becomes symbol indices."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex, SymbolIndices
from .assembly import UserLayout
from .frame import Frame, indices_per_symbol
from .payload.code_rates import CodeRate
from .payload.coded import CodedPayloadFormat, Coder
from .payload.phy_header import PhyHeader


class Mcs(NamedTuple):
    """A modulation and coding scheme."""

    modulation: Modulation
    code_rate: CodeRate

    @property
    def name(self) -> str:
        if self.code_rate.puncturing is None:
            return f"{self.modulation.name} without a code"
        return f"{self.modulation.name} at rate {self.code_rate.name}"

    @property
    def efficiency(self) -> float:
        """The information bits in one symbol."""
        return self.modulation.bits * self.code_rate.rate


@dataclass(frozen=True)
class Grant:
    """What one user gets in a frame."""

    user: int
    mcs: Mcs
    power_share: float  # 0 for a user without CSI, who is not precoded for
    header: PhyHeader
    blocks: tuple[bytes, ...]  # the payload's data; exactly as many bytes as the MCS holds


@dataclass(frozen=True)
class FramePlan:
    """All decisions on one frame.

    `csi` is the predicted channel of the K users in `precoded`, as a read-only array: (1, K, Nt),
    or with OFDM (1, subcarriers, K, Nt). The leading axis is there because a precoder can take
    several channels. It is None if there are no such users.

    With `sets_powers`, each user's channel is scaled so that a precoder spends that user's share of
    the power on it, if it gives all users the same margin. Otherwise the precoder shares the power
    by its own rule, and the grants' shares are estimates.
    """

    frame_number: int
    csi: Complex | None
    grants: tuple[Grant, ...]
    sets_powers: bool = False
    has_probe: bool = False  # whether a user gets less power than it may need

    @cached_property
    def precoded(self) -> tuple[Grant, ...]:
        return tuple(grant for grant in self.grants if grant.power_share > 0)


class EncodedFrame(NamedTuple):
    payloads: SymbolIndices  # (payload_length, all users), unscrambled; zeros without a grant
    # The whole frame for the precoded users: (symbols, K), or with OFDM (symbols, subcarriers, K).
    indices: SymbolIndices


class PlanEncoder:
    """Codes and maps the payload of each grant, and lays the frame out."""

    def __init__(self, frame: Frame, num_users: int, coder: Coder) -> None:
        self._frame = frame
        self._shape = (frame.length, indices_per_symbol(frame)) if frame.ofdm else (frame.length,)
        self._formats = [CodedPayloadFormat(frame, user, coder) for user in range(num_users)]
        self._layouts: dict[tuple[int, Modulation], UserLayout] = {}

    def encode(self, plan: FramePlan) -> EncodedFrame:
        payloads = np.zeros((len(self._formats), self._frame.payload_length), np.uint8)
        for grant in plan.grants:
            encode = self._formats[grant.user].encode
            payloads[grant.user] = encode(grant.mcs.modulation, grant.header, grant.blocks)

        indices = np.empty((math.prod(self._shape), len(plan.precoded)), np.uint8)
        for column, grant in zip(indices.T, plan.precoded, strict=True):
            self._layout(grant).assemble(payloads[grant.user], out=column)
        return EncodedFrame(payloads.T, indices.reshape(*self._shape, len(plan.precoded)))

    def _layout(self, grant: Grant) -> UserLayout:
        key = grant.user, grant.mcs.modulation
        if key not in self._layouts:
            self._layouts[key] = UserLayout(self._frame, *key)
        return self._layouts[key]
