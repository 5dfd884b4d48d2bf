"""Where negative samples come from: what the region asked for lately, and this user did not.

Pairing each request with one of these teaches a model the user's taste relative to the crowd.
"""

from random import Random
from typing import Any

from fogcache.description import Description, from_json
from fogcache.learning.history import History, holds

SIZE = 2048
_TRIES = 6


class RecentRequests:
    def __init__(self, seed: int) -> None:
        self._random = Random(seed)
        self._contents: list[tuple[int, Description]] = []

    def add(self, content: int, features: Description) -> None:
        # Overwriting at random, not in order, leaves others' requests in place through one user's long burst.
        if len(self._contents) < SIZE:
            self._contents.append((content, features))
        else:
            self._contents[int(self._random.random() * SIZE)] = content, features

    def draw_unless_in(self, history: History) -> Description | None:
        contents = self._contents
        for _ in range(_TRIES if contents else 0):
            content, features = contents[int(self._random.random() * len(contents))]
            if not holds(history, content):
                return features
        return None

    def state(self) -> dict[str, Any]:
        contents = [(content, features.json) for content, features in self._contents]
        return {"random": self._random.getstate(), "contents": contents}

    def load(self, state: dict[str, Any]) -> None:
        version, words, gauss = state["random"]
        self._random.setstate((version, tuple(words), gauss))
        self._contents = [(content, from_json(json)) for content, json in state["contents"]]
