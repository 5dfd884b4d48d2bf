"""What `fogcache edge` answers over HTTP. ID is a content id, which starts with a slash.

    /v1/contents/ID   for nginx: the content, or a range of it, put together from the region's subfiles
    /v1/subfiles/ID   for peers: a range that lies in this F-AP's subfile
    /v1/records/ID    for peers: this F-AP's record

Anything that it cannot answer in full is a 404, which sends nginx to the origin.
"""

import logging
import re
import socket
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from fogcache.edge.assembly import Assembler
from fogcache.edge.record import Record
from fogcache.edge.remote import FetchError

MAX_CONNECTIONS = 128

_ROUTE = re.compile(r"/v1/(contents|subfiles|records)(/.*)")
_RANGE = re.compile(r"bytes=([0-9]{0,18})-([0-9]{0,18})")

log = logging.getLogger(__name__)


class Server(ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, host: str, port: int, assembler: Assembler) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.assembler = assembler
        self._slots = threading.Semaphore(MAX_CONNECTIONS)
        super().__init__((host, port), _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._slots.acquire(blocking=False)  # a caller that is hung up on goes to the origin

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(ConnectionError, TimeoutError):  # the caller left
                super().finish_request(request, client_address)
        finally:
            self._slots.release()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        self._begun = False
        try:
            self._answer()
        except FetchError as error:
            log.debug("cannot answer %r: %s", self.path, error)
        if not self._begun:  # otherwise a body short of its length tells the caller
            self._begin(404, {}, 0)

    do_HEAD = do_GET  # noqa: N815 - http.server's name

    def log_message(self, format: str, *args: Any) -> None:
        """nginx keeps the log."""

    def _answer(self) -> None:
        assembler = self.server.assembler
        if not (route := _ROUTE.fullmatch(self.path)):
            return
        kind, content = route.groups()
        if not (record := assembler.find(content) if kind == "contents" else assembler.own_record(content)):
            return
        if kind == "records":
            body = record.model_dump_json().encode()
            self._begin(200, {"content-type": "application/json"}, len(body))
            self.wfile.write(body)
        elif kind == "contents":
            self._send(record, self._range(record), own_only=False)
        elif (wanted := self._range(record)) and wanted.start in record.span and wanted[-1] in record.span:
            self._send(record, wanted, own_only=True)

    def _send(self, record: Record, part: range | None, *, own_only: bool) -> None:
        age = max(int(time.time() - record.made), 0)
        headers = record.headers | {"accept-ranges": "bytes", "age": str(age), "x-cache": "hit"}
        if self._is_unchanged(record):
            self._begin(304, headers, record.size)
            return
        wanted = part or range(record.size)
        if part:
            headers["content-range"] = f"bytes {part.start}-{part[-1]}/{record.size}"
        to_read = range(0) if self.command == "HEAD" else wanted
        with self.server.assembler.read(record, to_read, own_only=own_only) as reading:
            if reading.used_origin:
                headers["x-cache"] = "partial"
            self._begin(206 if part else 200, headers, len(wanted))
            for piece in reading.pieces:
                self.wfile.write(piece)

    def _begin(self, status: int, headers: dict[str, str], length: int) -> None:
        self._begun = True
        self.send_response_only(status)
        for name, value in (headers | {"content-length": str(length)}).items():
            self.send_header(name.title(), value)
        self.end_headers()

    def _is_unchanged(self, record: Record) -> bool:
        if tags := self.headers["If-None-Match"]:
            return record.headers.get("etag") in [tag.strip() for tag in tags.split(",")]
        return self.headers.get("If-Modified-Since", "") == record.headers.get("last-modified")

    def _range(self, record: Record) -> range | None:
        """The one range asked for. HTTP lets a server answer any other with the whole content."""
        asked = _RANGE.fullmatch(self.headers.get("Range", ""))
        validators = (None, record.headers.get("etag"), record.headers.get("last-modified"))
        if not asked or self.headers["If-Range"] not in validators:
            return None
        first, last = asked.groups()
        whole = range(record.size)
        if first:
            return whole[int(first) : int(last) + 1 if last else None] or None
        return whole[max(record.size - int(last or 0), 0) :] or None
