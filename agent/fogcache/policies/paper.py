"""The paper's policy: Algorithm 1 (edge caching) on the predictions of Algorithm 2.

A content is stored with its predicted popularity, less the share of the user who has just had it. Each
hit takes off another user's share. A newcomer replaces the content with the least left, the oldest among
equals, if its own prediction is greater. docs/paper.md gives our reading where the paper is silent.
"""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING, Any

from fogcache.policies.priority_queue import PriorityQueue
from fogcache.policy import Access, Appraisal, Policy, Region

if TYPE_CHECKING:
    from fogcache.learning.user import User

PANEL = 32  # the most users whose models one prediction consults; the paper has 30


class Paper(Policy):
    def __init__(self, region: Region) -> None:
        super().__init__(region)
        self._queue = PriorityQueue()  # Q, by residual popularity and then by order of arrival
        self._weights: dict[str, int] = {}
        self._used = 0
        self._arrivals = 0
        self._users = 1  # U
        self._requests_to_recount = 0
        self._residual = 0.0  # of the content that was last asked for

    def hit(self, access: Access) -> None:
        self._monitor()
        residual, arrival = self._queue.keys[access.content]
        self._residual = residual - 1 / self._users
        self._queue.put(access.content, (self._residual, arrival))

    def miss(self, access: Access) -> bool:
        panel = self._monitor()
        predicted = self.region.audience.popularity(access.content, access.features, panel)
        self._residual = predicted - 1 / self._users
        if not self._weights or self._used + access.weight <= self.region.capacity.amount:
            return True
        (smallest, _), _ = self._queue.top()
        return predicted > smallest

    def insert(self, access: Access) -> None:
        self._arrivals += 1
        self._queue.put(access.content, (self._residual, self._arrivals))
        self._weights[access.content] = access.weight
        self._used += access.weight

    def evict(self) -> str:
        _, content = self._queue.top()
        self.remove(content)
        return content

    def remove(self, content: str) -> None:
        self._queue.remove(content)
        self._used -= self._weights.pop(content)

    def _monitor(self) -> list[User]:
        audience = self.region.audience
        if self._requests_to_recount:
            self._requests_to_recount -= 1
        else:
            present = audience.present()
            self._users = max(len(present), 1)
            if len(present) <= PANEL:
                return present
            self._requests_to_recount = len(present) // PANEL
        return list(islice(reversed(audience.users.values()), PANEL))

    def appraise(self, content: str) -> Appraisal | None:
        if content not in self._weights:
            return None
        residual, _ = self._queue.keys[content]
        return Appraisal(residual, {"users yet to ask": residual * self._users})

    def state(self) -> dict[str, Any]:
        return {
            "queue": self._queue.state(),
            "weights": self._weights,
            "counts": [self._arrivals, self._users, self._requests_to_recount],
        }

    def load(self, state: dict[str, Any]) -> None:
        self._queue, self._weights = PriorityQueue(state["queue"]), state["weights"]
        self._used = sum(self._weights.values())
        self._arrivals, self._users, self._requests_to_recount = state["counts"]
