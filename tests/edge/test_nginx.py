"""The shipped config, in real nginx, in front of one F-AP."""

import json
import socket

import pytest

from benchmarks.testbed import HOST, NGINX_CONFIG, Page, wait_for
from fogcache.edge.claim import MARKER
from fogcache.edge.names import ENDINGS, key
from tests.edge.answers import UNSTORABLE
from tests.edge.helpers import noise

PLAIN = [
    *(
        "/",
        "/a",
        "/a/",
        "/a/b",
        "/a//b",
        "//a",
        "/A",
        "/a!",
        "/a/!",
        "/a.bin",
        "/a!.bin",
        "/.hidden",
        "/none",
    ),
    *("/a?", "/a?x=1", "/a?x=2", "/a?x=/../b", "/a?x=http://b/c", "/a;b", "/$uri"),
    *(
        "/%61",
        "/a%2Fb",
        "/a%2fb",
        "/a%3Fx=1",
        "/a%23b",
        "/a%20b",
        "/a+b",
        "/a%25",
        "/%C3%A9",
        "/a?%",
        "/a?[|]",
    ),
    *("/1/2/3/4/5/6/7/8", "/1/2/3/4/5/6/7/", "/" + "x" * 198),
]
NOT_PLAIN = ["/1/2/3/4/5/6/7/8/", "/1/2/3/4/5/6/7/8/9", "/" + "x" * 199, "/" + "x" * 1023]


@pytest.fixture
def edge_port(free_port):
    return free_port()


@pytest.fixture
def fap(new_fap, edge_port):
    return new_fap(ports=[edge_port])


@pytest.fixture
def nginx(new_nginx, fap, edge_port):
    return new_nginx(fap.path.parent, edge_port)


def logged(nginx, name):
    return [json.loads(line) for line in (nginx.prefix / name).read_text().splitlines()]


def test_it_listens_on_loopback_alone():
    lines = [line.split() for line in NGINX_CONFIG.read_text().splitlines()]
    assert [words[1] for words in lines if words[:1] == ["listen"]] == ["127.0.0.1:8081;"]


def test_no_uri_gets_the_bytes_of_another(nginx, fap, origin):
    origin.pages |= {uri: Page(uri.encode()) for uri in PLAIN + NOT_PLAIN}
    for uri in origin.pages:
        before = nginx.get(uri)
        assert fap.admit(uri)
        after = nginx.get(uri)
        assert (before.cache, before.body, after.cache, after.body) == (
            "miss",
            uri.encode(),
            "hit",
            uri.encode(),
        )

    fap.close()
    for uri in origin.pages:
        reply = nginx.get(uri)
        assert (reply.cache, reply.body) == ("hit" if uri in PLAIN else "miss", uri.encode())


def test_a_plain_file_keeps_the_origins_type_and_date(nginx, fap, origin):
    date = "Tue, 01 Aug 1995 00:00:00 GMT"
    types = {f"/{number}.html": content_type for number, content_type in enumerate(ENDINGS)}
    origin.pages |= {
        uri: Page(b"a", {"Content-Type": kind, "Last-Modified": date}) for uri, kind in types.items()
    }
    assert all(map(fap.admit, types))
    fap.close()
    for uri, content_type in types.items():
        reply = nginx.get(uri)
        assert (reply.cache, reply.headers["Content-Type"]) == ("hit", content_type)
        assert reply.headers["Last-Modified"] == date


@pytest.mark.parametrize(
    "headers",
    [
        {"Content-Type": "text/html; charset=koi8-r"},
        {
            "Content-Type": "text/html",
            "Content-Security-Policy": "sandbox",
            "Content-Disposition": "attachment",
        },
        {"Content-Type": "image/png", "Access-Control-Allow-Origin": "*", "Cache-Control": "max-age=600"},
    ],
)
def test_headers_that_a_plain_file_cannot_carry_are_kept(nginx, fap, origin, headers):
    origin.pages["/a"] = Page(b"a", headers)
    assert fap.admit("/a")
    reply = nginx.get("/a")
    assert (reply.cache, reply.body) == ("hit", b"a")
    assert {name: reply.headers[name] for name in headers} == headers


def test_the_folders_own_files_are_never_served(nginx, fap, origin):
    origin.pages["/a"] = Page(b"a")
    assert fap.admit("/a")
    (fap.path / "drafts" / "draft").write_text("half")
    (plain,) = (fap.path / "files").iterdir()
    names = [MARKER, f"records/{key('/a')}", "drafts/draft", plain.name, plain.name.replace("#", "%23")]
    for name in [*names, "v1/records/a", "records/a"]:
        for start in ("/", "/../", "/x/../", "/x?/../../", "/%2e%2e/"):
            assert nginx.get(start + name).status in (400, 404)


def test_a_link_among_the_files_is_not_served(nginx, fap, origin, tmp_path):
    origin.pages["/a"] = Page(b"a")
    assert fap.admit("/a")
    (tmp_path / "secret").write_text("secret")
    (plain,) = (fap.path / "files").iterdir()
    plain.unlink()
    plain.symlink_to(tmp_path / "secret")
    assert nginx.get("/a").body == b"a"


def test_an_absolute_url_is_asked_of_the_origin(nginx, origin, elsewhere):
    origin.pages["/a"] = Page(b"a")
    assert nginx.get(f"{elsewhere.url}/a").body == b"a"
    assert elsewhere.asked == []


def test_personal_requests_go_to_the_origin_and_the_agent_never_hears_of_them(nginx, fap, origin):
    origin.pages["/a"] = Page(b"public")
    assert fap.admit("/a")
    origin.pages["/a"] = Page(b"personal")
    assert nginx.get("/a", {"Authorization": "Bearer t"}).body == b"personal"
    assert origin.asked[-1].headers["Authorization"] == "Bearer t"
    assert nginx.get("/a", method="POST", body=noise(2_000_000)).body == b"personal"
    assert origin.asked[-1].body == noise(2_000_000)
    assert nginx.get("/a", method="HEAD").cache == "hit"

    wait_for(lambda: len(logged(nginx, "access.log")) == 3, "the log")
    nginx.stop()
    assert [line["request_method"] for line in logged(nginx, "requests.log")] == ["HEAD"]


def test_the_agent_hears_only_of_what_may_be_stored(nginx, origin):
    kinds = ["not found", "private", "no-cache", "no lifetime", "no shared lifetime", "cookie", "varies"]
    kinds += ["varies with all", "compressed"]
    origin.pages |= {f"/{number}": UNSTORABLE[kind] for number, kind in enumerate(kinds)}
    origin.pages["/a?b"] = Page(
        b"abc", {"Cache-Control": "max-age=0, s-maxage=60", "Vary": "Accept-Encoding"}
    )
    for uri, page in origin.pages.items():
        assert nginx.get(uri, {"Accept-Encoding": "gzip"}).body == page.body
    assert "Accept-Encoding" not in origin.asked[-1].headers

    wait_for(lambda: len(logged(nginx, "access.log")) == len(origin.pages), "the log")
    nginx.stop()
    (line,) = logged(nginx, "requests.log")
    assert (line["request_uri"], line["sent_http_content_length"], line["cache"]) == ("/a?b", "3", "miss")


def test_it_serves_when_fogcache_edge_has_never_run(new_nginx, edge_port, origin, tmp_path):
    origin.pages["/a"] = Page(b"a")
    assert new_nginx(tmp_path, edge_port).get("/a").body == b"a"


def test_it_serves_when_fogcache_edge_hangs_up(new_nginx, origin, tmp_path, cleanup):
    origin.pages["/a"] = Page(b"a")
    listener = cleanup.enter_context(socket.create_server((HOST, 0)))
    nginx = new_nginx(tmp_path, listener.getsockname()[1])
    with socket.create_connection((HOST, nginx.port)) as client:
        client.sendall(b"GET /a HTTP/1.0\r\n\r\n")
        listener.accept()[0].close()
        assert client.makefile("rb").read().endswith(b"\r\n\r\na")
