"""The child processes that open files, and the memory of a long run."""
