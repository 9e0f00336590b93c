"""Whether the code at hand is the code that made a folder's results."""
