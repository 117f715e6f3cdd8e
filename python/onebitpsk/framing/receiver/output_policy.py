"""Which frame times give a payload."""

from typing import Protocol


class OutputPolicy(Protocol):
    """A choice of payloads. `none_found` says that no frame was found before `number`."""

    def demodulates(self, number: int, is_served: bool, none_found: bool) -> bool:
        """Whether the payload of this frame, which was found, is demodulated and handed on."""

    def gaps_before_found(self, number: int, is_served: bool, none_found: bool) -> range:
        """The earlier frame times that get a payload of zeros, now that this frame is found."""

    def gaps_at_missed(self, number: int, none_found: bool) -> range:
        """The frame times that get a payload of zeros, now that this one is missed."""


class ServedOnly:
    """Gives the payloads that were precoded for this user, and no others."""

    def demodulates(self, number: int, is_served: bool, none_found: bool) -> bool:
        return is_served

    def gaps_before_found(self, number: int, is_served: bool, none_found: bool) -> range:
        return range(0)

    def gaps_at_missed(self, number: int, none_found: bool) -> range:
        return range(0)


class FillGaps:
    """Gives a payload in every frame time after the base station's first, zeros if need be.

    The output then lines up with what was sent. The base station's first frame has no payload, and
    neither the preamble nor a plain payload carries a frame number. So the receiver must infer when
    the base station began. Frame time 0 never gives anything. For the later ones:

        frame time            before any frame is found            after, or starts_with_stream
        missed                nothing, as it may be noise          zeros
        found, not served     nothing: this is the first frame     its payload
        found and served      zeros for all since 1, then its      its payload
                              payload: the first were missed
    """

    def __init__(self, starts_with_stream: bool) -> None:
        self._starts_with_stream = starts_with_stream

    def _has_begun(self, none_found: bool) -> bool:
        return self._starts_with_stream or not none_found

    def demodulates(self, number: int, is_served: bool, none_found: bool) -> bool:
        return number > 0 and (is_served or self._has_begun(none_found))

    def gaps_before_found(self, number: int, is_served: bool, none_found: bool) -> range:
        return range(1, number) if is_served and not self._has_begun(none_found) else range(0)

    def gaps_at_missed(self, number: int, none_found: bool) -> range:
        return range(max(number, 1), number + 1) if self._has_begun(none_found) else range(0)
