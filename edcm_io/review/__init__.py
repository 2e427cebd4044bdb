"""Reading a store back: status, verify, trial, replay, and deriving a mask."""
