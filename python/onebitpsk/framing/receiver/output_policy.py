"""Which frame times give a payload."""

from typing import Protocol


class OutputPolicy(Protocol):
    """`is_first` says that no frame has been found before the frame time `number`."""

    def demodulates(self, number: int, is_served: bool, is_first: bool) -> bool:
        """Whether the payload of this frame, which was found, is demodulated and handed on."""

    def gaps_before_found(self, number: int, is_served: bool, is_first: bool) -> range:
        """The earlier frame times that get a payload of zeros, now that this frame is found."""

    def gaps_at_missed(self, number: int, is_first: bool) -> range:
        """The frame times that get a payload of zeros, now that this one is missed."""


class ServedOnly:
    """Gives the payloads that were precoded for this user, and no others."""

    def demodulates(self, number: int, is_served: bool, is_first: bool) -> bool:
        return is_served

    def gaps_before_found(self, number: int, is_served: bool, is_first: bool) -> range:
        return range(0)

    def gaps_at_missed(self, number: int, is_first: bool) -> range:
        return range(0)


class FillGaps:
    """Gives a payload in every frame time after the base station's first, zeros if need be.

    The output then lines up with what was sent. The base station's first frame has no payload, and
    frames carry no number, so the receiver must infer which one that was. With `starts_with_stream`
    it is frame time 0. Otherwise it is the first frame that is found, because what came before may
    be noise. If that frame is already precoded, though, the base station began with the stream.
    """

    def __init__(self, starts_with_stream: bool) -> None:
        self._starts_with_stream = starts_with_stream

    def _has_begun(self, is_first: bool) -> bool:
        return self._starts_with_stream or not is_first

    def demodulates(self, number: int, is_served: bool, is_first: bool) -> bool:
        return number > 0 and (is_served or self._has_begun(is_first))

    def gaps_before_found(self, number: int, is_served: bool, is_first: bool) -> range:
        return range(1, number) if is_served and not self._has_begun(is_first) else range(0)

    def gaps_at_missed(self, number: int, is_first: bool) -> range:
        return range(max(number, 1), number + 1) if self._has_begun(is_first) else range(0)
