"""Offline relearning: a fresh model is trained on a user's stored samples, then replaces the old one.

Users wait in a queue, and each request pays for one slice of the work. So a relearn never stalls the
stream, and when it ends depends on the events alone.
"""

from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from typing import Any

from fogcache.description import Description
from fogcache.learning.preference import Preference
from fogcache.learning.user import User, read_lesson, write_lesson

PASSES = 2
SLICE = 3  # lessons; each new lesson pays for a slice, so the work always ends


class Relearner:
    def __init__(self, new_preference: Callable[[], Preference]) -> None:
        self._new_preference = new_preference
        self.from_scratch = True
        """False goes on from the user's last weights instead, as Algorithm 3 does."""
        self.queue: OrderedDict[str, User] = OrderedDict()
        # The user at the head of the queue, once their turn has come.
        self._pupil: User | None = None
        self._fresh = new_preference()
        self._lessons: deque[bytes] = deque()

    def enqueue(self, user: User) -> None:
        self.queue[user.id] = user

    def cancel(self, user: User) -> None:
        self.queue.pop(user.id, None)
        if user is self._pupil:
            self._pupil, self._fresh = None, self._new_preference()
            self._lessons.clear()

    def catch_up(self, user: User, asked_for: Description | None, passed_over: Description | None) -> None:
        """Pass on a lesson that arrived while the user's fresh model was in training."""
        if user is self._pupil:
            self._lessons.append(write_lesson(asked_for, passed_over))

    def work(self) -> User | None:
        """Do one slice, and return the user whose model it replaced, if any. The queue must not be empty."""
        if self._pupil is None:
            self._pupil = next(iter(self.queue.values()))
            self._lessons.extend(bytes(self._pupil.lessons).splitlines() * PASSES)
            if not self.from_scratch:
                self._fresh.load(self._pupil.preference.state())
        for _ in range(min(SLICE, len(self._lessons))):
            for features, asked in read_lesson(self._lessons.popleft()):
                self._fresh.learn(features, asked)
        if self._lessons:
            return None
        user = self._pupil
        user.preference = self._fresh
        self.cancel(user)
        return user

    def state(self) -> dict[str, Any]:
        return {"queue": list(self.queue), "fresh": self._fresh.state(), "lessons": list(self._lessons)}

    def load(self, state: dict[str, Any], users: Mapping[str, User]) -> None:
        self.queue = OrderedDict((user_id, users[user_id]) for user_id in state["queue"])
        self._fresh.load(state["fresh"])
        self._lessons = deque(state["lessons"])
        self._pupil = next(iter(self.queue.values())) if self._lessons else None
