"""From a study to stored results: design, cells, work units, workers, store."""
