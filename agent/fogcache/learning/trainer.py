"""Turns requests into samples, watches each user's average loss, and relearns when it exceeds gamma.

An F-AP runs one trainer for all its users, and a device runs one for its owner.
"""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any

from fogcache.fields import Features
from fogcache.learning.optimizers import OPTIMIZERS
from fogcache.learning.preference import Preference
from fogcache.learning.recent import RecentRequests
from fogcache.learning.relearning import Relearner
from fogcache.learning.user import User
from fogcache.stats import LOSS_BOUNDS, Counters
from fogcache.user_model import LOSS_WINDOW

_MEAN_LOSS_SAMPLES = 1000


class Trainer:
    def __init__(self, gamma: float, optimizer: str, seed: int, counters: Counters) -> None:
        self.gamma = gamma
        self._optimizer = OPTIMIZERS[optimizer]
        self._counters = counters
        self.recent = RecentRequests(seed)
        self.relearner = Relearner(self.new_preference)
        self.mean_loss = 0.0
        self.users_above_gamma = 0

    def new_preference(self) -> Preference:
        return Preference(self._optimizer())

    def learn_request(self, user: User, features: Features) -> None:
        """Learn the request as a positive, and a content that the user passed over as a negative."""
        self.learn_sample(user, features, True)
        passed_over = self.recent.draw_unless_in(user.history)
        if passed_over is not None:
            self.learn_sample(user, passed_over, False)
        loss = self.review(user)
        self._counters.user_loss_counts[bisect_left(LOSS_BOUNDS, loss)] += 1
        self._counters.user_loss_sum += loss

    def learn_sample(self, user: User, features: Features, asked: bool) -> None:
        loss = user.learn(features, asked)
        self.relearner.catch_up(user, features, asked)
        counters = self._counters
        counters.samples += 1
        counters.loss_sum += loss
        self.mean_loss += (loss - self.mean_loss) / min(counters.samples, _MEAN_LOSS_SAMPLES)

    def review(self, user: User) -> float:
        """Queue the user if a full window of their losses averages above gamma. Returns the average."""
        loss = user.mean_loss()
        self._mark(user, above_gamma=loss > self.gamma)
        if len(user.losses) == LOSS_WINDOW:
            if user.loss_before_relearn is not None:
                self._counters.relearns_judged += 1
                self._counters.loss_before_relearn_sum += user.loss_before_relearn
                self._counters.loss_after_relearn_sum += loss
                user.loss_before_relearn = None
            if user.above_gamma and user.samples:
                self.relearner.enqueue(user)
        return loss

    def relearn_slice(self) -> User | None:
        """Advance the relearning by one request's worth, and return a user whose model is now new."""
        user = self.relearner.work() if self.relearner.queue else None
        if user is not None:
            self._counters.relearns += 1
            user.version += 1
            user.loss_before_relearn = user.mean_loss()
            del user.losses[:]
            self._mark(user, above_gamma=False)
        return user

    def dismiss(self, user: User) -> None:
        self.relearner.cancel(user)
        self._mark(user, above_gamma=False)

    def _mark(self, user: User, above_gamma: bool) -> None:
        self.users_above_gamma += above_gamma - user.above_gamma
        user.above_gamma = above_gamma

    def state(self) -> dict[str, Any]:
        return {
            "recent": self.recent.state(),
            "relearner": self.relearner.state(),
            "mean_loss": self.mean_loss,
        }

    def load(self, state: dict[str, Any], users: Mapping[str, User]) -> None:
        self.recent.load(state["recent"])
        self.relearner.load(state["relearner"], users)
        self.mean_loss = state["mean_loss"]
        for user in users.values():
            self._mark(user, above_gamma=user.mean_loss() > self.gamma)
