"""One package per source document: its procedure as printed, its numbers and its figures."""
