"""One module a format. Each has ``recognises`` and ``read``, and a place in the reader's list."""
