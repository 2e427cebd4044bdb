"""Short names for values, to tell whether something has changed."""

import hashlib
import json


def fingerprint(value: object) -> str:
    """The same for equal JSON-like values, on any machine and in any release."""
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:16]
