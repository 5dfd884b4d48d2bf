"""From a content id, which a client chose, to what may be asked of the origin and to names on the disk.

An id is a URI exactly as it was sent: nothing is decoded or tidied, so two ids never share a name.
No name has a slash in it, so none leads out of its folder. config/nginx.conf mirrors `plain_name`.
"""

import hashlib
import re
from urllib.parse import unquote

ENDINGS = {
    "image/jpeg": "jpeg",
    "image/png": "png",
    "image/gif": "gif",
    "image/webp": "webp",
    "image/svg+xml": "svg",
    "video/mp4": "mp4",
    "video/mp2t": "ts",
    "application/octet-stream": "bin",
    "text/html": "html",
    "text/html; charset=utf-8": "html8",
    "text/plain": "txt",
    "text/plain; charset=utf-8": "txt8",
    "text/css": "css",
    "text/javascript": "js",
    "application/javascript": "js4",
    "application/json": "json",
    "application/pdf": "pdf",
}

_MAX_PLAIN_LENGTH = 199
_PLAIN_DEPTH = 8
_PATH_AND_QUERY = re.compile(r'/[!"$-~]*')  # visible ASCII, less the # that starts a fragment
_DOT_SEGMENT = re.compile(r"[/\\]\.\.?(?:[/\\;]|$)")


def is_fetchable(content: str) -> bool:
    """Whether the id is a path on the origin, with no step up or aside.

    >>> [is_fetchable(content) for content in ("/a/b?c", "/a/%2e%2e/b", "http://localhost/a", "m7")]
    [True, False, False, False]
    """
    path = content.partition("?")[0]
    return bool(_PATH_AND_QUERY.fullmatch(content)) and not _DOT_SEGMENT.search(unquote(path))


def key(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


def plain_name(content: str, content_type: str) -> str | None:
    """The file that nginx's `try_files` looks for, if it can name this content and type.

    >>> plain_name("/a/b.gif?c", "image/gif"), plain_name("/a/", "text/html")
    ('a#b.gif?c!######.gif', 'a#!######.html')
    """
    ending = ENDINGS.get(re.sub(r";\s*", "; ", content_type.lower()))
    steps = f"{content}!".split("/")[1:]  # the ! tells /a from /a/ once both are padded
    if (
        not ending
        or not is_fetchable(content)
        or len(content) > _MAX_PLAIN_LENGTH
        or len(steps) > _PLAIN_DEPTH
    ):
        return None
    return "#".join(steps + [""] * (_PLAIN_DEPTH - len(steps))) + f".{ending}"
