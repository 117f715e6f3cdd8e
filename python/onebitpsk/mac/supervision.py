"""Watches over one user: says once why it is not served, and gives up its open packets."""

from collections.abc import Callable

from .user_context import UserContext

# These count the frames in a row in which a user has packets, and is not connected.
FRAMES_BEFORE_NAMING = 32
FRAMES_BEFORE_NAMING_ABSENT = 100  # its program may only be slow to start
FRAMES_BEFORE_GIVING_UP = 100
FRAMES_OF_RECOVERY = 200  # a user must be connected for so long before it is named again
FRAMES_WITHOUT_TURN = 100  # in which a user has packets, before the older users are blamed


class Supervision:
    """The base station calls its methods once in each frame."""

    def __init__(self, user: UserContext, warn: Callable[[str], None]) -> None:
        self._user = user
        self._warn = warn
        self._waiting_frames = 0
        self._connected_frames = 0
        self._frames_without_turn = 0
        self._is_named = False
        self._told: set[str] = set()

    def check_connection(self, frame_number: int, may_name: bool) -> None:
        user = self._user
        is_connected = user.is_connected(frame_number)
        self._connected_frames = self._connected_frames + 1 if is_connected else 0
        if self._connected_frames == FRAMES_OF_RECOVERY:
            self._is_named = False
        is_waiting = not is_connected and user.downlink.unfinished_packets > 0
        self._waiting_frames = self._waiting_frames + 1 if is_waiting else 0
        if is_waiting and may_name and not self._is_named:
            self._name_if_due(frame_number)
        if self._waiting_frames >= FRAMES_BEFORE_GIVING_UP:
            user.downlink.sender.give_up_all()

    def check_older_users(self, is_scheduled: bool, has_older_users: bool) -> None:
        """Tell what users of release 1.2.0 cannot do, or keep this one from."""
        user = self._user
        if user.downlink.version == 1 and is_scheduled and user.has_own_order:
            self._tell_once(
                "knows only the formats of release 1.2.0, so it keeps the frame's order"
            )
        is_left_out = has_older_users and not is_scheduled and user.downlink.unfinished_packets > 0
        self._frames_without_turn = self._frames_without_turn + 1 if is_left_out else 0
        if self._frames_without_turn == FRAMES_WITHOUT_TURN and not self._is_named:
            self._tell_once(
                f"has had no turn in {FRAMES_WITHOUT_TURN} frames, as users of release 1.2.0 "
                "cannot be skipped and leave it no room"
            )

    def _name_if_due(self, frame_number: int) -> None:
        user = self._user
        is_absent = user.timing.csi_age(frame_number) is None
        limit = FRAMES_BEFORE_NAMING_ABSENT if is_absent else FRAMES_BEFORE_NAMING
        if self._waiting_frames >= limit and (cause := user.why_not_connected(frame_number)):
            self._is_named = True
            self._warn(
                f"the packets of user {user.user} have waited for {self._waiting_frames} frames, "
                f"as {cause}."
            )

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._warn(f"user {self._user.user} {text}.")
