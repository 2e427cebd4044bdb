"""One volume: fetch, assemble, judge, decide. It knows no store and no day."""
