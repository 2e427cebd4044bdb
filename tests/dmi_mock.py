"""A stand-in for DMI's open data API, built from what third-party clients say of it."""

import contextlib
import json
import threading
import time
from collections import defaultdict
from datetime import datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, unquote, urlencode, urlsplit

PAGE = 4


class Dmi(ThreadingHTTPServer):
    """`faults[name]` lists what to do to the next requests for a file, or for "items".

    A fault is a status, a (status, Retry-After), other content, or "short" or "unframed" for
    half the content with and without its full length stated.
    """

    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1/radardata"
        self.features, self.files = [], {}
        self.faults, self.requests = defaultdict(list), defaultdict(list)
        self.stuck = False
        self.before_download = lambda: None
        self.before_page = lambda: None

    def publish(self, at, content, name=None, station="06177", **changes):
        name = name or f"dkste_{at:%Y%m%d%H%M}.vol.h5"
        self.files[name] = content
        feature = {
            "id": name,
            "properties": {"stationId": station, "datetime": f"{at:%Y-%m-%dT%H:%M:%SZ}"},
            "asset": {"data": {"href": f"{self.url}/download/{quote(name, safe='')}"}},
        }
        self.features.append((at, station, feature | changes))
        return name

    def page(self, query):
        self.before_page()
        found = sorted(self.features, key=lambda one: one[0], reverse=True)
        if "datetime" in query:
            first, last = map(datetime.fromisoformat, query["datetime"].split("/"))
            found = [one for one in found if first <= one[0] <= last]
        features = [feature for _, station, feature in found if station == query["stationId"]]
        offset = 0 if self.stuck else int(query.get("offset", 0))
        following = urlencode(query | {"offset": offset + PAGE})
        links = [{"rel": "next", "href": f"{self.url}/collections/volume/items?{following}"}]
        return json.dumps({"features": features[offset : offset + PAGE], "links": links}).encode()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        dmi, url = self.server, urlsplit(self.path)
        name = unquote(url.path.rpartition("/")[2])
        dmi.requests[name].append(time.monotonic())
        if url.path == "/v1/radardata/collections/volume/items":
            content = dmi.page(dict(parse_qsl(url.query)))
        elif name in dmi.files:
            dmi.before_download()
            content = dmi.files[name]
        else:
            return self._send(404, b"")
        half = content[: len(content) // 2]
        match dmi.faults[name].pop(0) if dmi.faults[name] else content:
            case "short":
                return self._send(200, half, {"Content-Length": len(content)})
            case "unframed":
                return self._send(200, half, {})
            case (status, wait):
                return self._send(status, b"", {"Retry-After": wait})
            case int(status):
                return self._send(status, b"")
            case answer:
                return self._send(200, answer)

    def _send(self, status, content, headers=None):
        self.send_response(status)
        for key, value in (
            {"Content-Length": len(content)} if headers is None else headers
        ).items():
            self.send_header(key, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def dmi_server():
    with Dmi() as server:
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        yield server
        server.shutdown()
