"""Everything kept about one user: their model, its recent losses, and bounded stores of their past.

The stores are flat bytes. That keeps a user small, and leaves a checkpoint nothing to do but copy.
"""

import zlib
from array import array
from typing import Any

import orjson

from fogcache.fields import Features
from fogcache.learning.preference import Preference
from fogcache.user_model import FINGERPRINT_BYTES, LOSS_WINDOW, MAX_HISTORY, UserModel

MAX_SAMPLES = 128
_MAX_SAMPLE_BYTES = 64 * 1024
_BYTES_EMPTY = 1400
_BYTES_A_WEIGHT = 250


def fingerprint(content: str) -> bytes:
    return zlib.crc32(content.encode()).to_bytes(FINGERPRINT_BYTES, "little")


class User:
    __slots__ = (
        "_sample_count",
        "above_gamma",
        "active_at",
        "activity",
        "footprint",
        "history",
        "id",
        "last_request",
        "loss_before_relearn",
        "losses",
        "mainstream",
        "on_device",
        "preference",
        "repeated",
        "samples",
        "version",
    )

    def __init__(self, user_id: str, preference: Preference) -> None:
        self.id = user_id
        self.preference = preference
        self.version = 0
        self.on_device = False
        self.last_request: float | None = None
        self.history = bytearray()  # fingerprints, oldest first
        self.samples = bytearray()  # a line of JSON each: [features, asked]
        self._sample_count = 0
        self.losses = array("d")  # since the last relearn
        self.loss_before_relearn: float | None = None
        self.above_gamma = False
        self.footprint = 0
        self.repeated = False  # whether the latest request was for something that they had had before
        # The demand model keeps these here, so that they go when the user does.
        self.activity, self.active_at = 0.0, 0
        self.mainstream = 0.0  # how much more popular than usual their recent requests were

    def remember(self, content: bytes) -> None:
        """Note that the user has asked for the content with this fingerprint."""
        self.repeated = content in self.history
        if not self.repeated:
            self.history += content
            if len(self.history) > MAX_HISTORY * FINGERPRINT_BYTES:
                del self.history[:FINGERPRINT_BYTES]

    def learn(self, features: Features, asked: bool) -> float:
        """Learn from a sample, store it for relearning, and return its loss."""
        loss = self.preference.learn(features, asked)
        self.version += 1
        self.losses.append(loss)
        if len(self.losses) > LOSS_WINDOW:
            del self.losses[0]
        samples = self.samples
        samples += orjson.dumps((features, asked), option=orjson.OPT_APPEND_NEWLINE)
        self._sample_count += 1
        while self._sample_count > MAX_SAMPLES or len(samples) > _MAX_SAMPLE_BYTES:
            del samples[: samples.index(b"\n") + 1]
            self._sample_count -= 1
        return loss

    def mean_loss(self) -> float:
        return sum(self.losses) / len(self.losses) if self.losses else 0.0

    def estimate_bytes(self) -> int:
        weights = len(self.preference.optimizer.coordinates)
        return _BYTES_EMPTY + _BYTES_A_WEIGHT * weights + len(self.samples) + len(self.history)

    def export(self) -> UserModel:
        coordinates = self.preference.coordinates
        return UserModel(
            user=self.id,
            version=self.version,
            weights={name: weight for name, (weight, _, _) in coordinates.items()},
            on_device=self.on_device,
            ftrl={name: (z, q) for name, (_, z, q) in coordinates.items()},
            losses=self.losses.tolist(),
            history=bytes(self.history),
        )

    def adopt(self, model: UserModel) -> None:
        """Take over a model learnt elsewhere. What the user asked for here is still remembered."""
        optimizer = self.preference.optimizer
        coordinates = {
            name: (weight, *model.ftrl[name]) if name in model.ftrl else optimizer.coordinate_at(weight)
            for name, weight in model.weights.items()
        }
        self.preference.resume(coordinates, model.version)
        self.version, self.on_device = model.version, model.on_device
        self.losses, self.loss_before_relearn = array("d", model.losses), None
        self.samples, self._sample_count = bytearray(), 0
        if model.history:
            asked_here, self.history = bytes(self.history), bytearray(model.history)
            for start in range(0, len(asked_here), FINGERPRINT_BYTES):
                self.remember(asked_here[start : start + FINGERPRINT_BYTES])

    def state(self) -> tuple[Any, ...]:
        return (
            self.preference.state(),
            self.version,
            self.on_device,
            self.last_request,
            self.history,
            self.samples,
            self.losses.tobytes(),
            self.loss_before_relearn,
            self.activity,
            self.active_at,
            self.mainstream,
        )

    def load(self, state: list[Any]) -> None:
        preference, self.version, self.on_device, self.last_request, history, samples, losses, *rest = state
        self.preference.load(preference)
        self.history, self.samples, self.losses = bytearray(history), bytearray(samples), array("d", losses)
        self._sample_count = samples.count(b"\n")
        self.loss_before_relearn, self.activity, self.active_at, self.mainstream = rest
