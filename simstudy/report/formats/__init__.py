"""Text, numbers and tables as HTML, LaTeX, CSV and terminal output."""
