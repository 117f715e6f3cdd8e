"""Chooses which users get a grant in a frame."""

from collections.abc import Callable, Sequence

from .user_context import UserContext

# It takes all users and the frame's number. A user that it leaves out is not precoded for, and its
# byte stream does not advance.
Scheduler = Callable[[Sequence[UserContext], int], Sequence[UserContext]]


def schedule_all(users: Sequence[UserContext], frame_number: int) -> Sequence[UserContext]:
    """Serve every user in every frame."""
    return users
