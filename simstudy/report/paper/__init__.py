"""A paper's findings, its scorecard and its page."""
