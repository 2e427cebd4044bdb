"""A viewer on a free port, and a browser's page that is worked as a person would."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import numpy as np

from edcm_io.site import load_site
from edcm_io.store.store import Store
from edcm_io.viewer.server import Viewer

LAPTOP = {"width": 1366, "height": 700}


@contextlib.contextmanager
def viewing(*site_files):
    """Yields the viewer's address."""
    viewer = Viewer([Store.open(load_site(path)) for path in site_files], port=0)
    thread = threading.Thread(target=viewer.run)
    thread.start()
    try:
        yield viewer.url
    finally:
        viewer.stop()
        thread.join()


@contextlib.contextmanager
def asking(site_file):
    """Yields a client whose paths start at the site."""
    with viewing(site_file) as url:
        root = f"{url}api/sites/{load_site(site_file).name}"
        with httpx.Client(base_url=root, trust_env=False, verify=False, timeout=60) as client:
            yield client


@contextlib.contextmanager
def plain_page():
    """Yields the address of an empty page of another origin."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\n<p>")

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


def unpacked(response, shape):
    """A frame's header, with its planes."""
    assert response.status_code == 200, response.text
    line, _, body = response.content.partition(b"\n")
    header = json.loads(line)
    planes = np.frombuffer(body, np.uint8).reshape(-1, *shape)
    return header | dict(zip(header["planes"], planes, strict=True))


class Map:
    """The left or the right map, while it shows the whole range."""

    def __init__(self, page, grid, side=0):
        self.page, self.grid, self.side = page, grid, side
        self.stack = page.locator(".stack").nth(side)

    def pixel(self, azimuth_deg, range_km):
        box, bearing = self.stack.bounding_box(), np.radians(azimuth_deg)
        pixels = range_km * min(box["width"], box["height"]) / 2 / (1.02 * self.grid.end_m / 1000)
        x, y = pixels * np.sin(bearing), -pixels * np.cos(bearing)
        return {"x": box["width"] / 2 + float(x), "y": box["height"] / 2 + float(y)}

    def click(self, azimuth_deg, range_km):
        box, at = self.stack.bounding_box(), self.pixel(azimuth_deg, range_km)
        self.page.mouse.click(box["x"] + at["x"], box["y"] + at["y"])

    def draw_sector(self, first_deg, last_deg, near_km, far_km):
        arc = np.linspace(first_deg, last_deg, 5)
        for corner in [*((deg, far_km) for deg in arc), (last_deg, near_km), (first_deg, near_km)]:
            self.click(*corner)
        self.page.keyboard.press("Enter")

    def expect_echo(self, place, painted):
        """Wait until the field's pixel there is painted, or is clear."""
        script = """([side, {x, y}, painted]) => {
            const canvas = document.querySelectorAll("canvas.field")[side];
            const {width, height} = canvas;
            const all = canvas.getContext("2d").getImageData(0, 0, width, height).data;
            const alpha = all[4 * (Math.floor(y) * width + Math.floor(x)) + 3];
            return all.some(Boolean) && (alpha > 0) === painted;
        }"""
        self.page.wait_for_function(script, arg=[self.side, self.pixel(*place), painted])
