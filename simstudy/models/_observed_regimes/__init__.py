"""What `threshold` and `star` share: autoregressions whose regime an observed variable sets."""

__all__: list[str] = []
