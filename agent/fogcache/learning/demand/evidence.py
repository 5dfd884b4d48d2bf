"""What is known of a content, cached or not, and how that becomes the network's inputs.

Each input is scaled to lie within a few units of zero.
"""

from math import exp, log

from numpy import float32

from fogcache.learning.demand.compiler import compiled
from fogcache.learning.demand.layout import HALF_LIVES, INPUTS, MIN_COUNT_SCALE, Input, Record, Vector
from fogcache.learning.demand.panel import consult

_COUNTS = len(HALF_LIVES)
_DECAY_RATES = tuple(log(2) / half_life for half_life in HALF_LIVES)
_SLOW = 4  # the count that stands for a content's standing popularity
_TYPICAL_OVER = 2000  # requests


@compiled
def count_scale(model: Record) -> float:
    return float(max(model.residents, MIN_COUNT_SCALE))


@compiled
def count_now(model: Record, content: Record, which: int) -> float32:
    exponent = (model.now - content.last_at) / count_scale(model) * _DECAY_RATES[which]
    return float32(content.counts[which] * exp(float32(-min(exponent, 30.0))))


@compiled
def count_request(model: Record, content: Record, size: int) -> float:
    """Count a request. Returns how much more popular the content is than the typical one asked for."""
    for which in range(_COUNTS):
        content.counts[which] = count_now(model, content, which) + 1
    content.requests += 1
    content.last_gap = model.now - content.last_at
    content.last_at = model.now
    content.log_size = log(1.0 + size)

    popularity, pace = 0.5 * log(content.counts[_SLOW]), 1 / min(model.now, _TYPICAL_OVER)
    model.mean_popularity += (popularity - model.mean_popularity) * pace
    model.mean_log_size += (content.log_size - model.mean_log_size) * pace
    return float(popularity - model.mean_popularity)


@compiled
def gather(model: Record, content: Record, inputs: Vector) -> float:
    """Fill `inputs`, and return a first guess at the log of the content's requests per request."""
    scale = count_scale(model)
    idle, age = model.now - content.last_at + 1, model.now - content.first_at + 1
    for which in range(_COUNTS):
        inputs[which] = 0.5 * log(count_now(model, content, which) + float32(0.15))
    inputs[Input.IDLE] = 0.3 * log(float32(idle / scale))
    inputs[Input.JUST_ASKED] = 1 - 0.3 * log(float32(idle)) if idle < 28 else 0
    inputs[Input.AGE] = 0.3 * log(float32(age / scale))
    inputs[Input.ONCE] = content.requests == 1
    inputs[Input.LAST_GAP] = 0.3 * log(float32(content.last_gap / scale)) if content.requests > 1 else 0
    inputs[Input.LIFETIME_RATE] = 0.5 * log(float32(content.requests * scale / (age + scale) + 0.01))
    inputs[Input.SIZE] = 0.2 * (content.log_size - model.mean_log_size)
    if model.panel.total_activity[1] > 0:
        inputs[Input.REPEAT] = content.repeat
        inputs[Input.LAST_MAINSTREAM] = content.last_mainstream
        inputs[Input.MEAN_MAINSTREAM] = content.mean_mainstream
        consult(model, content, inputs)
    else:
        for unused in range(Input.REPEAT.value, INPUTS):
            inputs[unused] = 0

    # The network starts at zero and learns corrections, so this guess makes the first decisions.
    long_run = 0.6 * inputs[3] + 0.6 * inputs[4] + 0.8 * inputs[5]
    return float(long_run + inputs[Input.MEAN_MAINSTREAM] - log(float32(20 * scale)))
