"""The least that anyone would write with these libraries. Speeds are given as ratios to it."""

from collections import OrderedDict
from collections.abc import Iterable
from typing import Any

from river import linear_model, optim


class Yardstick:
    """Per request: two predictions and two updates of the user's stock River FTRL model, and an LRU."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._cache: OrderedDict[str, None] = OrderedDict()
        self._models: dict[str | None, linear_model.LogisticRegression] = {}
        self._previous: dict[Any, float] = {}

    def request(self, content: str, user: str | None, features: Iterable[str] | None) -> bool:
        model = self._models.get(user)
        if model is None:
            model = self._models[user] = linear_model.LogisticRegression(optim.FTRLProximal())
        asked: dict[Any, float] = dict.fromkeys(features or (), 1.0)
        for x, y in ((asked, True), (self._previous, False)):
            model.predict_proba_one(x)
            model.learn_one(x, y)
        self._previous = asked

        if content in self._cache:
            self._cache.move_to_end(content)
            return True
        self._cache[content] = None
        if len(self._cache) > self._capacity:
            self._cache.popitem(last=False)
        return False
