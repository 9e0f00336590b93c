"""From a study to stored results: `study`, `execution`, `storage`, and `identity` to guard them."""
