"""The web page of a store: `server` listens, `routes` answers, and `static/` runs in the browser."""
