"""An origin's answers: those that may not be stored, and those that may, with their bodies."""

import gzip

from benchmarks.testbed import Page
from fogcache.edge.place import BLOCK_BYTES
from tests.edge.helpers import noise, raw

CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n"

UNSTORABLE = {
    "not found": Page(b"no", status=404),
    "server error": Page(b"no", status=500),
    "part": Page(b"a", {"Content-Range": "bytes 0-0/9"}, 206),
    "private": Page(b"a", {"Cache-Control": "max-age=60, Private"}),
    "private field": Page(b"a", {"Cache-Control": 'private="x-user"'}),
    "no-store": Page(b"a", {"Cache-Control": "public", "cache-control": "no-store"}),
    "no-cache": Page(b"a", {"Cache-Control": "no-cache"}),
    "no lifetime": Page(b"a", {"Cache-Control": "max-age=0"}),
    "no shared lifetime": Page(b"a", {"Cache-Control": "max-age=60, s-maxage=0"}),
    "too old": Page(b"a", {"Cache-Control": "max-age=60", "Age": "61"}),
    "expired": Page(b"a", {"Expires": "Thu, 01 Jan 1998 00:00:00 GMT"}),
    "expires nonsense": Page(b"a", {"Expires": "0"}),
    "pragma": Page(b"a", {"Pragma": "no-cache"}),
    "cookie": Page(b"a", {"Set-Cookie": "id=1"}),
    "varies": Page(b"a", {"Vary": "Accept-Encoding, Cookie"}),
    "varies with all": Page(b"a", {"Vary": "*"}),
    "compressed": Page(gzip.compress(b"a"), {"Content-Encoding": "gzip"}),
    "huge header": Page(b"a", {"Link": "x" * 9000}),
    "cut short": raw(b"HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc"),
    "chunks cut short": raw(CHUNKED, b"3\r\nabc\r\n"),
    "no length": raw(b"HTTP/1.0 200 OK\r\n\r\nabc"),
    "hidden header": raw(b"HTTP/1.1 200 OK\r\nContent-Length: 1\r\nbad\r\nCache-Control: private\r\n\r\na"),
    "not http": raw(b"hello\r\n"),
    "hangs up": raw(),
}

STORABLE = {
    "empty": (Page(b""), b""),
    "several blocks": (Page(noise(2 * BLOCK_BYTES + 1)), noise(2 * BLOCK_BYTES + 1)),
    "chunked": (raw(CHUNKED, b"2\r\nab\r\n1\r\nc\r\n0\r\n\r\n"), b"abc"),
    "shared lifetime": (Page(b"a", {"Cache-Control": "max-age=0, s-maxage=600"}), b"a"),
    "varies by encoding": (Page(b"a", {"Vary": "Accept-Encoding"}), b"a"),
    "odd date": (Page(b"a", {"Last-Modified": "Fri, 99 Dec 99999 99:00:00 GMT"}), b"a"),
    "latin-1 header": (Page(b"a", {"Content-Disposition": "inline; filename=é"}), b"a"),
}
