"""Fetching one admitted content from the origin into a draft.

Every F-AP reads the whole content and keeps its own subfile. That is how it learns the digests of the
others' subfiles without having to trust them, or the origin's validators.
"""

import time
from typing import NamedTuple

from fogcache.edge import cacheability, names
from fogcache.edge.folder import Draft, Folder
from fogcache.edge.place import BLOCK_BYTES
from fogcache.edge.record import MAX_CONTENT_BYTES, Record, digest
from fogcache.edge.remote import Answer, FetchError, Remote

SILENCE_SECONDS = 10.0
DEADLINE_SECONDS = 60.0
SLOWEST_BYTES_A_SECOND = 100_000  # lengthens the deadline for a large content


class Admission(NamedTuple):
    stamp: str
    """Tells this admission from any other of the same content."""
    size: int | None
    """The room that the agent set aside, if it knows sizes."""


def fetch(origin: Remote, folder: Folder, draft: Draft, admission: Admission) -> None:
    """Store the content, or raise `FetchError` or `OSError` and leave the draft to be abandoned."""
    if not names.is_fetchable(draft.content):
        raise FetchError("the id is not a plain path on the origin")
    limit = min(admission.size or folder.capacity * folder.place.of, MAX_CONTENT_BYTES)
    deadline = DEADLINE_SECONDS + (admission.size or 0) / SLOWEST_BYTES_A_SECOND
    size = None
    # Subfiles are cut by the size, so a chunked answer is read twice: first to measure it.
    while True:
        with origin.get(draft.content, silence=SILENCE_SECONDS, deadline=deadline) as answer:
            cacheability.check_storable(answer)
            size = size if answer.length is None else answer.length
            if size is None:
                size = _measure(answer, limit)
                continue
            if size > limit:
                raise FetchError(f"it is larger than the {limit} bytes allowed for it")
            folder.check_room(len(folder.place.span(size)))
            made, expires = cacheability.freshness(answer.headers, time.time())
            record = Record(
                content=draft.content,
                admission=admission.stamp,
                place=folder.place,
                size=size,
                headers=cacheability.kept_headers(answer.headers),
                made=made,
                expires=expires,
                digests=_keep_own_subfile(answer, size, folder, draft),
            )
        folder.commit(draft, record)
        return


def _measure(answer: Answer, limit: int) -> int:
    size = 0
    while data := answer.read(min(BLOCK_BYTES, limit + 1 - size)):
        size += len(data)
        if size > limit:
            raise FetchError(f"it is larger than the {limit} bytes allowed for it")
    return size


def _keep_own_subfile(answer: Answer, size: int, folder: Folder, draft: Draft) -> list[list[str]]:
    digests: list[list[str]] = []
    received = 0
    for place in folder.place.region():
        digests.append([])
        for block in place.blocks(size):
            data = answer.read(len(block))
            received += len(data)
            digests[-1].append(digest(data))
            folder.append(draft, data if place == folder.place else b"")  # either way, stops at an eviction
    if received != size or answer.read(1):
        raise FetchError("its size changes from one answer to the next")
    return digests
