"""Downloading a network: each address in turn, resumed and retried, until the SHA-256 is right.

A partial file cannot be verified, so a reply that disagrees with one never overwrites it. That
reply is fetched into a second partial file, and both are kept until one is whole and right.
"""

import errno
import os
import re
import ssl
from collections.abc import Callable, Iterator
from contextlib import suppress
from http import HTTPStatus
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import urljoin, urlsplit

import requests
import truststore
from filelock import FileLock, Timeout
from requests.adapters import HTTPAdapter
from urllib3 import Retry
from urllib3.exceptions import HTTPError, MaxRetryError, ProtocolError, SSLError

from kosumi.engine.catalogue.entries import Entry
from kosumi.engine.catalogue.home import home, install_file, partial_paths
from kosumi.engine.errors import KosumiError
from kosumi.engine.version import VERSION

TIMEOUT_SECONDS = 20  # for a connection, and for each further piece of the reply
CHUNK_BYTES = 2**16
# A resumed download asks again for this much of what it has, to see that the file is the same.
OVERLAP_BYTES = 2**10
RETRY = Retry(total=3, backoff_factor=0.5, status_forcelist=[408, 429, *range(500, 600)])
# A request that adds to the file earns so many retries. They span a minute, in which a laptop that
# has slept finds its network again.
RETRIES_AFTER_PROGRESS = 7

OnProgress = Callable[[int], None]  # It is told how many bytes of the file are here.


class TransferError(KosumiError):
    """The address does not give the file."""


class TransientError(TransferError):
    """The address may give the file if it is asked again."""


class MismatchError(TransferError):
    """The reply does not continue the partial file, and either may be at fault."""


def download(entry: Entry, on_progress: OnProgress = lambda _: None) -> None:
    """Fetch and install a network. However this ends, no unverified file is installed."""
    partials = partial_paths(entry)
    try:
        partials[0].parent.mkdir(parents=True, exist_ok=True)
        # The system frees this lock when its holder dies, even by kill -9.
        with FileLock(partials[0].with_suffix(".lock"), blocking=False):
            install_file(entry, _from_any_address(entry, on_progress))
            for path in partials:
                path.unlink(missing_ok=True)
    except Timeout:
        raise KosumiError(
            f"another Kosumi is downloading {entry.name}; wait for it to finish"
        ) from None
    except OSError as error:
        if error.errno == errno.ENOSPC:  # A full disk gets its room back.
            for path in partials:
                path.unlink(missing_ok=True)
        raise KosumiError(
            f"cannot save {entry.name} in {home()}: {error.strerror or error}; "
            f"it needs {entry.size:,} bytes there, or set KOSUMI_HOME to another folder"
        ) from None


def bytes_in(partial: Path) -> int:
    return partial.stat().st_size if partial.exists() else 0


def _from_any_address(entry: Entry, on_progress: OnProgress) -> Path:
    """Return the partial file that became whole and right."""
    mirror, faults = _mirror(), []
    for address in [f"{mirror}/{entry.file_name}"] if mirror else entry.addresses:
        try:
            return _Download(entry, address, on_progress, may_leave_host=not mirror).run()
        except TransferError as error:
            host = urlsplit(address).netloc.rpartition("@")[2]  # without any password
            faults.append(f"{host}: {error}")
    raise KosumiError(
        f"cannot download {entry.name} from {', or from '.join(faults)}. "
        f"Try again, or save {entry.addresses[0]} yourself and run: kosumi models use FILE"
    )


def _mirror() -> str:
    mirror = os.environ.get("KOSUMI_MIRROR", "").strip()
    with suppress(ValueError):
        parts = urlsplit(mirror)
        if not mirror or (parts.scheme in ("http", "https") and parts.hostname):
            return mirror.rstrip("/")
    raise KosumiError("KOSUMI_MIRROR must be an address that starts with http:// or https://")


class _Download:
    """One network from one address. An OSError from here is the disk's, never the connection's."""

    def __init__(
        self, entry: Entry, address: str, on_progress: OnProgress, *, may_leave_host: bool
    ) -> None:
        self._entry, self._address, self._on_progress = entry, address, on_progress
        self._may_leave_host = may_leave_host

    def run(self) -> Path:
        """Continue either partial file, or else start the second one again."""
        partials = partial_paths(self._entry)
        for partial in partials:
            if is_new := bytes_in(partial) <= OVERLAP_BYTES:
                partial.write_bytes(b"")
            try:
                return self._complete(partial)
            except MismatchError:
                if is_new and not bytes_in(partial):  # The whole wrong file came from here.
                    raise
        partials[-1].write_bytes(b"")
        return self._complete(partials[-1])

    def _complete(self, partial: Path) -> Path:
        """Fill the file and verify it. If it comes out wrong, what this call added is removed."""
        size, held, retry = self._entry.size, bytes_in(partial), RETRY
        while (before := bytes_in(partial)) < size:
            try:
                self._request(partial)
            except TransientError as error:
                if bytes_in(partial) > before:
                    retry = RETRY.new(total=RETRIES_AFTER_PROGRESS)
                try:
                    retry = retry.increment()
                except MaxRetryError:
                    raise error from None
                retry.sleep()
        if self._entry.matches(partial):
            return partial
        os.truncate(partial, held if held < size else 0)
        too_long = f"it sent more than the network's {size:,} bytes"
        raise MismatchError(too_long if before > size else "its file has the wrong SHA-256")

    def _request(self, partial: Path) -> None:
        start = max(0, bytes_in(partial) - OVERLAP_BYTES)
        headers = {"User-Agent": f"Kosumi/{VERSION}", "Accept-Encoding": "identity"}
        with requests.Session() as session:
            for scheme in ("http://", "https://"):
                session.mount(scheme, _SystemAdapter())
            try:
                response = session.get(
                    self._address,
                    headers=headers | ({"Range": f"bytes={start}-"} if start else {}),
                    hooks={"response": self._check_redirect},
                    timeout=TIMEOUT_SECONDS,
                    stream=True,
                )
            except (OSError, ValueError, HTTPError) as error:
                raise _in_plain_words(error) from None
            with response:
                _check_status(response.status_code)
                is_resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
                self._save(_chunks(response), partial, start if is_resumed else 0)

    def _check_redirect(self, response: requests.Response, **_: Any) -> None:
        if response.is_redirect:
            response.close()  # Otherwise requests would read its whole body, however long.
            host = urlsplit(urljoin(response.url, response.headers["Location"])).hostname
            if not self._may_leave_host and host != urlsplit(self._address).hostname:
                raise TransferError(f"it redirects to another host, {host!a}")

    def _save(self, chunks: Iterator[bytes], partial: Path, start: int) -> None:
        """Compare the reply with what the file holds from `start`, and append the rest."""
        size, first = self._entry.size, next(chunks, b"")
        if not start and first.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"<"):
            raise TransferError("it sent a web page, not the network")
        with partial.open("r+b") as file:
            file.seek(start)
            for chunk in chain([first], chunks):
                known = file.read(len(chunk))
                if not chunk.startswith(known):
                    raise MismatchError("its replies do not fit together")
                file.write(chunk[len(known) :])
                if file.tell() > size:
                    return
                self._on_progress(file.tell())
            if file.tell() < size:
                raise TransientError(f"it stopped after {file.tell():,} of {size:,} bytes")


class _SystemAdapter(HTTPAdapter):
    """Trusts the system's certificates, among which is that of any proxy that inspects TLS."""

    def build_connection_pool_key_attributes(self, *arguments: Any, **options: Any) -> Any:
        host, pool = super().build_connection_pool_key_attributes(*arguments, **options)
        return host, {**pool, "ssl_context": truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)}

    def proxy_manager_for(self, proxy: str, **options: Any) -> Any:
        if proxy.startswith("https:"):
            options["proxy_ssl_context"] = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        # GNOME's settings name a SOCKS proxy with no version.
        return super().proxy_manager_for(re.sub("^socks:", "socks5h:", proxy), **options)


def _check_status(status: int) -> None:
    if status in (HTTPStatus.OK, HTTPStatus.PARTIAL_CONTENT):
        return
    phrase = next((f" ({known.phrase})" for known in HTTPStatus if known == status), "")
    cause = f"HTTP status {status}{phrase}"
    if status == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
        raise MismatchError(cause)
    raise TransientError(cause) if RETRY.is_retry("GET", status) else TransferError(cause)


def _chunks(response: requests.Response) -> Iterator[bytes]:
    """Yield the body undecoded, as some servers label a .gz file as compressed in transit."""
    try:
        yield from response.raw.stream(CHUNK_BYTES, decode_content=False)
    except HTTPError as error:
        raise _in_plain_words(error) from None


def _in_plain_words(error: Exception) -> TransferError:
    root: BaseException = error
    while cause := root.__cause__ or root.__context__:
        root = cause
    reason = (root.strerror if isinstance(root, OSError) else None) or str(root)
    match error:
        case _ if isinstance(root, ssl.SSLCertVerificationError):  # Windows wraps it differently.
            return TransferError(f"no secure connection ({root.verify_message})")
        case requests.exceptions.SSLError():
            return TransferError(f"no secure connection ({reason})")
        case _ if isinstance(root, TimeoutError):
            return TransientError(f"no answer for {TIMEOUT_SECONDS} seconds")
        case requests.ConnectionError() if re.search("ProxyError|SOCKS", repr(error)):
            return TransientError(f"no connection through the proxy ({reason})")
        case requests.ConnectionError():
            return TransientError(f"no connection ({reason})")
        case ProtocolError() | SSLError():
            return TransientError("the connection was cut")
    return TransferError(str(error))
