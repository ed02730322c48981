"""Features travel in batches, which are small even when the features are not."""

from collections.abc import Iterator
from typing import TypeVar

MOST_FEATURES = 1000
MOST_BYTES = 2**21
T = TypeVar("T")


def next_batch(features: Iterator[tuple[bytes, T]]) -> list[tuple[bytes, T]]:
    """Each feature is its WKB and something else. The batch is empty at the end."""
    batch = []
    size = 0
    for feature in features:
        batch.append(feature)
        size += len(feature[0])
        if size > MOST_BYTES or len(batch) == MOST_FEATURES:
            break
    return batch
