"""The bounds of the paper's section V, with their constants taken from a run.

The paper gives no values. W is the diameter of the smallest ball about zero that holds every model seen.
G is the greatest gradient of the proof's absolute loss, a quarter of the longest feature vector. τ, the
loss of the best model, is taken as 0: the bounds are then at their strictest.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from statistics import median

from fogcache.evaluation.experiment.predictions import Prediction, Predictions
from fogcache.evaluation.experiment.scenario import HOUR


@dataclass(frozen=True, slots=True)
class Theorems:
    w: float
    g: float
    error: float
    """The mean over requests of the distance between predicted and real popularity."""
    error_of_a_constant: float
    """The same for the best guess that is one number for every film."""
    error_bound: float
    hourly_hit_rate_bound: float
    """The highest of the lower bounds of all the hours."""
    regret: float
    regret_bound: float


def theorems(predictions: Predictions, capacity: int, periods: int, regret: float) -> Theorems:
    requested = predictions.requested
    requests = len(requested)
    most, fewest = (pick(len(each.present) for each in requested) for pick in (max, min))
    w, g = 2 * predictions.largest_weights, predictions.largest_features / 4
    total_error_bound = most / fewest * w * g * math.sqrt(2 * requests)
    usual = median(each.real for each in requested)
    hours = groupby(requested, key=lambda each: each.time // HOUR)
    return Theorems(
        w=w,
        g=g,
        error=sum(abs(each.predicted - each.real) for each in requested) / requests,
        error_of_a_constant=sum(abs(usual - each.real) for each in requested) / requests,
        error_bound=total_error_bound / requests,
        hourly_hit_rate_bound=max(_hit_rate_bound(list(hour), capacity) for _, hour in hours),
        regret=regret,
        regret_bound=most * capacity * (total_error_bound + 2 * periods / most) / requests,
    )


def _hit_rate_bound(hour: Sequence[Prediction], capacity: int) -> float:
    counts = Counter(each.content for each in hour)
    optimal = sum(count for _, count in counts.most_common(capacity)) / len(hour)
    firsts = {each.content: each for each in reversed(hour)}.values()
    worst_error = max(abs(each.predicted - each.real) for each in firsts)
    return optimal - capacity * (worst_error * len(hour[0].present) + 2) / len(hour)
