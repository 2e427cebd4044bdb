"""The package's version. Exported files go stale by it, so every release raises it.

It is read from here and not from the installed metadata, which a `git pull` leaves as it was.
"""

VERSION = "0.3.0"
