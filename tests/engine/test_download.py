"""Downloads from hosts on loopback, good and bad."""

import errno
import re
import ssl
import sys
from contextlib import suppress
from functools import partial

import pytest
import trustme
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from kosumi.engine.catalogue import download as downloading
from kosumi.engine.catalogue.download import CHUNK_BYTES, OVERLAP_BYTES, RETRY, download
from kosumi.engine.catalogue.entries import Entry, entries
from kosumi.engine.catalogue.home import installed_path, is_installed, partial_paths
from kosumi.engine.errors import KosumiError
from tests.download_host import (
    BODY,
    SocksReply,
    cut,
    endless,
    entry_fields,
    hosting,
    saying,
    stalled,
    whole,
)


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(downloading, "RETRY", RETRY.new(backoff_factor=0))


@pytest.fixture
def entry_at(monkeypatch):
    """Only an entry whose addresses are the test's own goes without the mirror."""

    def make(*addresses):
        monkeypatch.delenv("KOSUMI_MIRROR", raising=False)
        return Entry(**entry_fields("net", BODY, *addresses))

    return make


def downloaded(entry):
    download(entry)
    assert not any(path.exists() for path in partial_paths(entry))
    return installed_path(entry).read_bytes()


def failure(entry):
    with pytest.raises(KosumiError) as caught:
        download(entry)
    assert not is_installed(entry)
    [line] = str(caught.value).splitlines()
    return line


def leave_partial(entry, content):
    partial_paths(entry)[0].parent.mkdir(parents=True, exist_ok=True)
    partial_paths(entry)[0].write_bytes(content)


def range_after(held):
    return f"bytes={held - OVERLAP_BYTES}-" if held else None


@pytest.mark.parametrize(
    ("script", "starts"),
    [
        ([whole], [0]),
        ([partial(whole, Content_Encoding="gzip")], [0]),
        ([saying(503), saying(429), whole], [0, 0, 0]),
        ([cut, cut, whole], [0, CHUNK_BYTES, 2 * CHUNK_BYTES - OVERLAP_BYTES]),
        (
            [cut, saying(503), saying(503)] * 2 + [whole],
            [0, *[CHUNK_BYTES] * 3, *[2 * CHUNK_BYTES - OVERLAP_BYTES] * 3],
        ),
        ([cut, *[saying(503)] * 6, whole], [0, *[CHUNK_BYTES] * 7]),  # as after a laptop's sleep
        ([cut, partial(whole, ranges=False)], [0, CHUNK_BYTES]),
        (
            [cut, partial(endless, status=302, Location="/moved"), whole],
            [0, CHUNK_BYTES, CHUNK_BYTES],
        ),
    ],
)
def test_it_retries_resumes_and_follows_redirects(entry_at, script, starts):
    with hosting(*script) as host:
        assert downloaded(entry_at(host.address)) == BODY
    assert [wanted for _, wanted in host.requests] == list(map(range_after, starts))


@pytest.mark.parametrize(
    ("behaviour", "cause", "tries"),
    [
        (saying(404), "HTTP status 404 (Not Found)", 1),
        (saying(500), "HTTP status 500", 4),
        (saying(200, b"\n<!DOCTYPE html><p>Log in"), "it sent a web page", 1),
        (saying(200, BODY[::-1]), "the wrong SHA-256", 1),
        (saying(200, BODY[:10]), "it stopped after 10 of 327,680 bytes", 8),
        (partial(whole, most=10, ranges=False), "the connection was cut", 8),
        (endless, "more than the network's 327,680 bytes", 1),
        (saying(302, Location="/again"), "Exceeded 30 redirects", 31),
    ],
)
def test_a_bad_host_gives_the_cause_and_the_way_on(entry_at, behaviour, cause, tries):
    with hosting(behaviour) as host:
        entry = entry_at(host.address)
        line = failure(entry)
    assert cause in line
    assert f"save {entry.addresses[0]} yourself and run: kosumi models use FILE" in line
    assert len(host.requests) == tries


HELD = 2 * CHUNK_BYTES
OTHER = BODY[::-1]


def spoiled_at_the_end(reply):
    start = int(re.findall(r"\d+", reply.headers["Range"] or "0")[0])
    saying(206 if start else 200, BODY[start:-1] + b"?")(reply)


BAD_REPLIES = {
    "416": saying(416),
    "404": saying(404),
    "an empty 200": saying(200),
    "a short 200": saying(200, BODY[:100]),
    "a short 200 of other bytes": saying(200, b"Service unavailable"),
    "a web page": saying(200, b"<html>Log in"),
    "a web page as the range": saying(206, b"<html>Log in" * 500),
    "a range from the start": saying(206, BODY[:HELD], Content_Range=f"bytes 0-{HELD - 1}/*"),
    "a later range": saying(206, BODY[HELD + 9 :]),
    "a changed file": saying(200, OTHER),
    "a longer file": saying(200, BODY + b"more"),
    "part of a changed file": saying(206, OTHER[HELD : 2 * HELD]),
    "one wrong byte": spoiled_at_the_end,
}


@pytest.mark.parametrize("name", BAD_REPLIES)
def test_no_reply_costs_a_good_partial_file(entry_at, name):
    with hosting(BAD_REPLIES[name]) as host:
        leave_partial(entry := entry_at(host.address), BODY[:HELD])
        failure(entry)
        assert partial_paths(entry)[0].read_bytes() == BODY[:HELD]
        host.script, host.requests = [whole], []
        assert downloaded(entry) == BODY
    assert [wanted for _, wanted in host.requests] == [range_after(HELD)]


@settings(max_examples=20, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.sampled_from([cut, *BAD_REPLIES.values()]), min_size=1, max_size=6))
def test_no_run_of_replies_spoils_a_later_try(entry_at, replies):
    with hosting(*replies, saying(404)) as host:
        entry = entry_at(host.address)
        installed_path(entry).unlink(missing_ok=True)
        while len(host.script) > 1 and not is_installed(entry):
            with suppress(KosumiError):
                download(entry)
        host.script = [whole]
        assert downloaded(entry) == BODY


@pytest.mark.parametrize(
    "held", [OTHER[:HELD], b"?" + BODY[1:HELD], OTHER, BODY + b"more"], ids=range(4)
)
def test_a_bad_partial_file_does_not_stop_a_download_that_keeps_being_cut(entry_at, held):
    with hosting(cut) as host:
        leave_partial(entry := entry_at(host.address), held)
        assert downloaded(entry) == BODY


def test_a_good_partial_file_outlasts_every_bad_reply_in_turn(entry_at):
    with hosting() as host:
        leave_partial(entry := entry_at(host.address), BODY[:HELD])
        for reply in BAD_REPLIES.values():
            host.script = [reply]
            failure(entry)
    assert partial_paths(entry)[0].read_bytes() == BODY[:HELD]


def test_a_host_that_refuses_every_range_is_asked_for_the_whole(entry_at):
    def behaviour(reply):
        (saying(416) if reply.headers["Range"] else whole)(reply)

    with hosting(cut, behaviour) as host:
        assert downloaded(entry_at(host.address)) == BODY


def test_the_systems_certificates_are_trusted_and_no_others(entry_at, tmp_path, monkeypatch):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "system.pem")
    with hosting(tls=tls) as host:
        entry = entry_at(host.address)
        assert "no secure connection" in failure(entry)
        if sys.platform != "linux":
            pytest.skip("only on Linux can a test choose the system's certificates")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "system.pem"))
        assert "no secure" in failure(entry_at(host.address.replace("127.0.0.1", "localhost")))
        assert downloaded(entry) == BODY


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_honoured(entry_at, closed_address, monkeypatch, scheme):
    entry = entry_at(closed_address)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", closed_address.replace("http", scheme))
    assert "no connection through the proxy" in failure(entry)
    with hosting(handler=SocksReply) as proxy:
        monkeypatch.setenv("http_proxy", proxy.address.replace("http", scheme))
        assert downloaded(entry) == BODY


def test_no_connection(entry_at, closed_address):
    assert "no connection (Connection refused)" in failure(entry_at(closed_address))


def test_a_silent_host_is_given_up_on(entry_at, monkeypatch):
    monkeypatch.setattr(downloading, "TIMEOUT_SECONDS", 0.05)
    with hosting(stalled, lambda reply: reply.server.closing.wait()) as host:
        assert "no answer for" in failure(entry_at(host.address))


def test_a_host_without_tls(entry_at):
    with hosting() as host:
        assert "no secure connection" in failure(entry_at(host.address.replace("http", "https")))


def test_the_next_address_is_tried_and_a_bad_start_is_thrown_away(entry_at, closed_address):
    with hosting(saying(200, b"not the network")) as bad, hosting() as good:
        assert downloaded(entry_at(closed_address, bad.address, good.address)) == BODY
    assert [wanted for _, wanted in good.requests] == [None]


def test_a_whole_file_that_was_never_installed_needs_no_host(entry_at, closed_address):
    leave_partial(entry := entry_at(closed_address), BODY)
    assert downloaded(entry) == BODY


def test_a_proxy_is_honoured(entry_at, closed_address, monkeypatch):
    entry = entry_at(closed_address)
    monkeypatch.setenv("no_proxy", "")
    monkeypatch.setenv("http_proxy", closed_address)
    assert "no connection through the proxy" in failure(entry)
    with hosting() as proxy:
        monkeypatch.setenv("http_proxy", proxy.address)
        assert downloaded(entry) == BODY
    assert proxy.requests == [(entry.addresses[0], None)]


def test_with_a_mirror_no_other_host_is_tried(monkeypatch):
    with hosting() as maker:
        elsewhere = saying(302, Location=maker.address.replace("127.0.0.1", "localhost"))
        entry = Entry(**entry_fields("net", BODY, maker.address))
        with hosting(saying(404), elsewhere, saying(302, Location="/moved"), whole) as mirror:
            with_password = mirror.address.replace("//", "//me:secret@")
            monkeypatch.setenv("KOSUMI_MIRROR", f"{with_password}/a/")
            assert "secret" not in failure(entry)
            assert "redirects to another host, 'localhost'" in failure(entry)
            assert downloaded(entry) == BODY
    assert (mirror.requests[0], maker.requests) == (("/a/net-s1.bin.gz", None), [])


@pytest.mark.parametrize("mirror", ["/a/folder", "http://", "http://[", "file:///a"])
def test_a_mirror_must_be_an_address(monkeypatch, closed_address, mirror):
    monkeypatch.setenv("KOSUMI_MIRROR", mirror)
    assert "KOSUMI_MIRROR must" in failure(Entry(**entry_fields("net", BODY, closed_address)))


@pytest.mark.parametrize(("code", "is_kept"), [(errno.ENOSPC, False), (errno.EACCES, True)])
def test_only_a_full_disk_costs_the_partial_file(entry_at, code, is_kept):
    def fail(_):
        raise OSError(code, "The disk says no")

    with hosting() as host:
        entry = entry_at(host.address)
        with pytest.raises(KosumiError, match="The disk says no; it needs 327,680 bytes"):
            download(entry, fail)
        assert partial_paths(entry)[0].exists() == is_kept
        assert downloaded(entry) == BODY


def test_every_published_address_is_a_makers_and_has_a_hash():
    makers = (
        "https://github.com/lightvector/KataGo/",
        "https://raw.githubusercontent.com/lightvector/KataGo/",
        "https://katagoarchive.org/",
        "https://media.katagotraining.org/",
    )
    assert len({entry.name for entry in entries()}) == len(entries()) > 0
    for entry in entries():
        assert len(bytes.fromhex(entry.sha256)) == 32
        for address in entry.addresses:
            assert address.startswith(makers)
            assert address.endswith(f"/{entry.file_name}")
            assert "/lightvector/" not in address or re.search(r"/v1\.\d+\.\d+/", address)
