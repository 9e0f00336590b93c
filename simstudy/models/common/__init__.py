"""Parts that every model family shares."""
