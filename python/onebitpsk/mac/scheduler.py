"""Chooses which users get a grant in a frame."""

from collections.abc import Callable, Sequence

from .user_context import UserContext

# It takes all users and the frame's number. A user that it leaves out is not precoded for, and its
# byte stream does not advance.
#
# A frame cannot yet tell a user that it was skipped, so the user takes that for a lost frame. A
# scheduler that skips users needs the changes that docs/architecture.md lists with it.
Scheduler = Callable[[Sequence[UserContext], int], Sequence[UserContext]]


def schedule_all(users: Sequence[UserContext], frame_number: int) -> Sequence[UserContext]:
    """Schedule every user in every frame."""
    return users
