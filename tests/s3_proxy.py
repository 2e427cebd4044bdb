"""A proxy in front of the tests' S3 server that counts requests, delays them, or fails them."""

import contextlib
import http.client
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit


class Request(NamedTuple):
    """`key` is the prefix asked for when the method is LIST."""

    method: str
    key: str
    headers: http.client.HTTPMessage


class Proxy(ThreadingHTTPServer):
    """`fault(request)` may answer "error", "drop", "cut", or "forget" (done, but unanswered);
    "empty" (a success with no body); or a status with one of S3's error codes."""

    daemon_threads = True
    request_queue_size = 256

    def __init__(self, upstream):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.upstream = urlsplit(upstream).netloc
        self.endpoint = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.delay_s = 0.0
        self.fault = lambda request: None

    def keys(self, method, part=""):
        return [seen.key for seen in self.requests if seen.method == method and part in seen.key]

    def handle_error(self, request, client_address):
        """Clients get killed in mid-request."""


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def setup(self):
        super().setup()
        self.upstream = http.client.HTTPConnection(self.server.upstream)

    def finish(self):
        self.upstream.close()
        super().finish()

    def relay(self):
        size = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(size)
        url = urlsplit(self.path)
        query = parse_qs(url.query, keep_blank_values=True)
        request = Request(self.command, unquote(url.path).split("/", 2)[-1], self.headers)
        if "list-type" in query:
            request = Request("LIST", query.get("prefix", [""])[0], self.headers)
        self.server.requests.append(request)
        time.sleep(self.server.delay_s)
        fault = self.server.fault(request) if len(body) == size else "drop"
        self.close_connection = fault in ("drop", "cut", "forget")
        fault = (503, "ServiceUnavailable") if fault == "error" else fault
        if isinstance(fault, tuple):
            self.answer(fault[0], [], f"<Error><Code>{fault[1]}</Code></Error>".encode())
        elif fault == "empty":
            self.answer(200, [], b"")
        elif fault != "drop":
            headers = {name: value for name, value in self.headers.items() if name != "Expect"}
            self.upstream.request(self.command, self.path, body, headers)
            response = self.upstream.getresponse()
            content = response.read()
            if fault != "forget":
                self.answer(response.status, response.getheaders(), content, fault == "cut")

    do_GET = do_PUT = do_HEAD = do_DELETE = do_POST = relay

    def answer(self, status, headers, content, cut=False):
        self.send_response_only(status)
        headers = {name.lower(): value for name, value in headers}
        headers.pop("transfer-encoding", None)
        for name, value in ({"content-length": len(content)} | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if cut else content)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def proxy_to(upstream):
    with Proxy(upstream) as proxy:
        threading.Thread(target=proxy.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield proxy
        finally:
            proxy.shutdown()
