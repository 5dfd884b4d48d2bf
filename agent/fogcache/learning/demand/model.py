"""The demand model as Python sees it: contents by id, tables that grow to a limit, and saving."""

import zlib
from random import Random
from typing import Any

import numpy as np

from fogcache.learning.demand import kernel
from fogcache.learning.demand.layout import (
    CONTENT,
    HIDDEN,
    INPUTS,
    MODEL,
    NONE,
    REPLAY_SIZE,
    SAMPLE,
    Table,
)
from fogcache.learning.demand.network import INITIAL_SQUARES
from fogcache.learning.demand.seating import Seating
from fogcache.learning.demand.tags import tags_of
from fogcache.learning.demand.explanation import in_words
from fogcache.learning.user import User, fingerprint
from fogcache.policy import Access, Appraisal

_FIRST_ROWS = 256
_INITIAL_SPREAD = 0.3
_MAINSTREAM_PACE = 0.2
_SCRATCH = ("inputs", "activations", "blame", "log_rates", "logits")


class DemandModel:
    def __init__(self, *, per_byte: bool, max_uncached: int, seed: int) -> None:
        self._per_byte = per_byte
        self._max_uncached = max_uncached
        self._state = _initial_state(seed)
        self._state["per_byte"] = per_byte
        self._contents = np.zeros(_FIRST_ROWS, CONTENT)
        self._residents = np.zeros(_FIRST_ROWS, "<i4")
        self._samples = np.zeros(REPLAY_SIZE, SAMPLE)
        self._ids: list[str] = []
        self._rows: dict[str, int] = {}
        self._cached = 0
        self.seating = Seating(self._state)

    def observe(self, access: Access, user: User | None) -> None:
        row, tags = self._row(access.content), tags_of(*access.features.items())
        tables = self._state, self._contents, self._residents, self._samples
        if user is None:
            kernel.observe(*tables, row, access.size, tags, kernel.ANONYMOUS, False, 0.0)
        else:
            seat = self.seating.note_request(user)
            popularity = kernel.observe(*tables, row, access.size, tags, seat, user.repeated, user.mainstream)
            user.mainstream += (popularity - user.mainstream) * _MAINSTREAM_PACE

    def outranks_residents(self, content: str, needed: int) -> bool:
        return kernel.outranks(self._state, self._contents, self._residents, self._rows[content], needed)

    def lowest_resident(self) -> str:
        return self._ids[kernel.lowest(self._state, self._contents, self._residents)]

    def store(self, content: str, weight: int) -> None:
        row = self._row(content)
        kernel.store(self._state, self._contents, self._residents, row, weight)
        self._cached += 1

    def release(self, content: str) -> int:
        self._cached -= 1
        return kernel.release(self._state, self._contents, self._residents, self._rows[content])

    def appraise(self, content: str) -> Appraisal | None:
        if content not in self._rows:
            return None
        score = kernel.score(self._state, self._contents, self._rows[content])
        return Appraisal(score, in_words(self._state[0], self._contents[self._rows[content]]))

    def loss(self) -> tuple[int, float]:
        """How many samples have been learnt from, and the sum of their log-losses."""
        return int(self._state["lessons"][0]), float(self._state["loss_sum"][0])

    def _row(self, content: str) -> int:
        row = self._rows.get(content)
        if row is None:
            row = self._rows[content] = self._begin_tracking(content)
        return row

    def _begin_tracking(self, content: str) -> int:
        mark, rows = int.from_bytes(fingerprint(content), "little"), len(self._ids)
        # Keeping as many uncached as cached makes a random row likely to be one that can be reused.
        if rows - self._cached >= max(self._max_uncached, self._cached):
            row = kernel.begin_tracking(self._state, self._contents, NONE, mark, rows)
            del self._rows[self._ids[row]]
            self._ids[row] = content
            return row
        if rows == len(self._contents):
            self._contents = _padded(self._contents, 2 * rows)
            self._residents = _padded(self._residents, 2 * rows)
        self._ids.append(content)
        return kernel.begin_tracking(self._state, self._contents, rows, mark, rows)

    def state(self) -> dict[str, Any]:
        for name in _SCRATCH:
            self._state[name] = 0
        return {
            "model": zlib.compress(self._state.tobytes(), 1),  # mostly the panel's zeros
            "ids": self._ids,
            "contents": self._contents[: len(self._ids)].tobytes(),
            "residents": self._residents[: self._cached].tobytes(),
            "samples": self._samples[: self._state["samples"][0]].tobytes(),
            "seating": self.seating.state(),
        }

    def load(self, state: dict[str, Any]) -> None:
        self._state[:] = np.frombuffer(zlib.decompressobj().decompress(state["model"], MODEL.itemsize), MODEL)
        self._state["per_byte"] = self._per_byte
        self._ids = state["ids"]
        self._rows = {content: row for row, content in enumerate(self._ids)}
        rows = max(len(self._ids), _FIRST_ROWS)
        self._contents = _padded(np.frombuffer(state["contents"], CONTENT), rows)
        self._residents = _padded(np.frombuffer(state["residents"], "<i4"), rows)
        self._samples = _padded(np.frombuffer(state["samples"], SAMPLE), REPLAY_SIZE)
        self._cached = int(self._state["residents"][0])
        self.seating.load(state["seating"])

    def cached_weight(self) -> int:
        return sum(self._contents["weight"][self._residents[: self._cached]].tolist())


def _initial_state(seed: int) -> Table:
    state, random = np.zeros(1, MODEL), Random(seed)
    state["random"] = random.getrandbits(64)
    state["ranked_at"] = NONE
    network = state["network"][0]
    spread = [random.uniform(-_INITIAL_SPREAD, _INITIAL_SPREAD) for _ in range(INPUTS * HIDDEN)]
    network["hidden"][0, :INPUTS] = np.reshape(spread, (INPUTS, HIDDEN))
    for layer in ("hidden", "output", "tags"):
        network[layer][1] = INITIAL_SQUARES
    return state


def _padded(table: Table, length: int) -> Table:
    padded = np.zeros(length, table.dtype)
    padded[: len(table)] = table
    return padded
