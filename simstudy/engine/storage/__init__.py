"""A run's folder: claiming it, its manifest, its parts and its summary."""
