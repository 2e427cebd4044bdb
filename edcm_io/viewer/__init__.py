"""The web page of a store: `server` listens, `routes` answers, and `static/` is the page."""
