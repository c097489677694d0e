"""A download host on loopback that misbehaves to order, and a catalogue of tiny networks on it."""

import gzip
import hashlib
import json
import re
import sys
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from kosumi.engine.catalogue import entries
from kosumi.engine.catalogue.download import CHUNK_BYTES
from tests.engine.tiny_katago import TinyKataGo

BODY = np.random.default_rng(0).bytes(5 * CHUNK_BYTES)


def tiny_network():
    planes, scalars = np.zeros((22, 3, 3)), np.zeros(19)
    return gzip.compress(TinyKataGo(planes, scalars, 8, ["ordinary"]).content)


def entry_fields(name, body, *hosts, **fields):
    return {
        "name": name,
        "addresses": [f"{host}/{name}-s1.bin.gz" for host in hosts],
        "size": len(body),
        "sha256": hashlib.sha256(body).hexdigest(),
        "licence": "CC0",
        "credit": "a test",
        "cost": 0.001,
        "megabytes": 200,
    } | fields


@contextmanager
def catalogue_of(path, *networks):
    """In place of the real one. Yields the command that runs Kosumi with it."""
    tables = (
        "[[network]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in each.items())
        for each in networks
    )
    path.write_text("version = 1\n" + "".join(tables))
    real, entries.CATALOGUE = entries.CATALOGUE, path
    entries.entries.cache_clear()
    program = (
        "import pathlib, signal, kosumi.cli, kosumi.engine.catalogue.entries as e;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"  # a background job ignores it
        f"e.CATALOGUE = pathlib.Path({str(path)!r}); kosumi.cli.main()"
    )
    try:
        yield [sys.executable, "-P", "-c", program]
    finally:
        entries.CATALOGUE = real
        entries.entries.cache_clear()


class Reply(BaseHTTPRequestHandler):
    def do_GET(self):
        host = self.server
        host.requests.append((self.path, self.headers["Range"]))
        behaviour = host.script.pop(0) if len(host.script) > 1 else host.script[0]
        with suppress(ConnectionError):
            behaviour(self)

    def begin(self, status, **headers):
        self.send_response(status)
        for key, value in headers.items():
            self.send_header(key.replace("_", "-"), str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


class SocksReply(Reply):
    """Greets a client as a SOCKS 5 proxy, and then answers in place of the host that it named."""

    def handle(self):
        self.rfile.read(self.rfile.read(2)[1])
        self.wfile.write(b"\5\0")
        self.rfile.read(10)  # a request for an IPv4 address and a port
        self.wfile.write(b"\5\0\0\1" + bytes(6))
        super().handle()


@contextmanager
def hosting(*script, body=BODY, handler=Reply, tls=None):
    """Each request meets the script's next behaviour, and the last one repeats."""
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as host:
        host.script, host.body, host.requests = list(script or [whole]), body, []
        host.address = f"{'https' if tls else 'http'}://127.0.0.1:{host.server_port}"
        host.closing = threading.Event()
        if tls:
            host.socket = tls.wrap_socket(host.socket, server_side=True)
        threading.Thread(target=host.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield host
        finally:
            host.closing.set()
            host.shutdown()


def whole(reply, most=None, ranges=True, **headers):
    asked = ranges and re.fullmatch(r"bytes=(\d+)-", reply.headers["Range"] or "")
    rest = reply.server.body[int(asked[1]) if asked else 0 :]
    reply.begin(206 if asked else 200, Content_Length=len(rest), **headers)
    reply.wfile.write(rest[:most])


def cut(reply):
    whole(reply, CHUNK_BYTES)


def stalled(reply):
    whole(reply, 2 * CHUNK_BYTES)
    reply.server.closing.wait()


def endless(reply, status=200, **headers):
    reply.begin(status, **headers)
    while not reply.server.closing.is_set():
        reply.wfile.write(BODY)


def saying(status, body=b"", **headers):
    def behaviour(reply):
        reply.begin(status, Content_Length=len(body), **headers)
        reply.wfile.write(body)

    return behaviour
