"""Text, numbers, tables and figures as HTML, LaTeX, CSV and images."""
