"""Watches over the users who are not connected: names each once, and gives up its open packets."""

from collections.abc import Callable

from .user_context import UserContext

# These count the frames in a row in which a user has packets, and is not connected.
FRAMES_BEFORE_NAMING = 32
FRAMES_BEFORE_NAMING_ABSENT = 100  # its program may only be slow to start
FRAMES_BEFORE_GIVING_UP = 100


class Supervision:
    def __init__(self, user: UserContext, warn: Callable[[str], None]) -> None:
        self._user = user
        self._warn = warn
        self._waiting_frames = 0
        self._is_named = False
        self._is_release_named = False

    def check(self, frame_number: int, may_name: bool) -> None:
        """Call this once in each frame."""
        user = self._user
        if user.is_connected(frame_number) or not user.downlink.unfinished_packets:
            self._waiting_frames = 0
            self._is_named &= not user.is_connected(frame_number)
            return
        self._waiting_frames += 1
        is_absent = user.timing.csi_age(frame_number) is None
        patience = FRAMES_BEFORE_NAMING_ABSENT if is_absent else FRAMES_BEFORE_NAMING
        is_due = may_name and not self._is_named and self._waiting_frames >= patience
        if is_due and (cause := user.why_not_connected(frame_number)):
            self._is_named = True
            self._warn(
                f"the packets of user {user.user} have waited for {self._waiting_frames} frames, "
                f"as {cause}."
            )
        if self._waiting_frames >= FRAMES_BEFORE_GIVING_UP:
            user.downlink.sender.give_up_all()

    def tell_of_fixed_order(self) -> None:
        """Say once that an order was set which this user cannot get."""
        if not self._is_release_named:
            self._is_release_named = True
            self._warn(
                f"user {self._user.user} knows only the formats of release 1.2.0, so it keeps the "
                "frame's order."
            )
