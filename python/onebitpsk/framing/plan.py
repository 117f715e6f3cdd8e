"""What the MAC layer has decided for one frame, and how that becomes symbol indices."""

from dataclasses import dataclass

import numpy as np

from ..phy.modulation import Modulation
from ..phy.types import Complex, SymbolIndices
from .frame import Frame, modulation_of
from .payload.code_rates import CodeRate
from .payload.coded import CodedPayloadFormat, Coder, PhyHeader


@dataclass(frozen=True)
class Mcs:
    """A modulation and coding scheme."""

    modulation: Modulation
    code_rate: CodeRate


@dataclass(frozen=True)
class Grant:
    """What one scheduled user gets in a frame."""

    user: int
    mcs: Mcs
    payload: bytes  # exactly as many as the MCS holds
    csi_age: int | None  # in frames since the pilots that it is precoded from; None without CSI


@dataclass(frozen=True)
class FramePlan:
    """All decisions on one frame.

    `csi` is the predicted channel as a read-only array: (1, K, Nt), or with OFDM
    (1, subcarriers, K, Nt). The leading axis is there because a precoder can take several channels.
    A user's entries are zero if it has no grant or no CSI, and the precoder then leaves it out. If
    that holds for every user, `csi` is None.
    """

    frame_number: int
    csi: Complex | None
    grants: tuple[Grant, ...]


class PlanEncoder:
    """Codes and maps the payload of each grant."""

    def __init__(self, frame: Frame, num_users: int, coder: Coder) -> None:
        self._modulation = modulation_of(frame)
        self._shape = frame.payload_length, num_users
        self._formats = [CodedPayloadFormat(frame, user, coder) for user in range(num_users)]

    def encode(self, plan: FramePlan) -> SymbolIndices:
        """Return the payloads' indices, (payload_length, K). Users without a grant get zeros."""
        indices = np.zeros(self._shape, np.uint8)
        for grant in plan.grants:
            if grant.mcs.modulation != self._modulation:
                raise ValueError(
                    f"user {grant.user} is granted {grant.mcs.modulation.name}, but the frame "
                    f"carries only {self._modulation.name}"
                )
            header = PhyHeader(plan.frame_number, grant.mcs.code_rate, grant.csi_age)
            indices[:, grant.user] = self._formats[grant.user].encode(header, grant.payload)
        return indices
