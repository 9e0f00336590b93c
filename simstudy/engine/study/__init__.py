"""What a study is: its design, its processes and estimators, and what a folder is to hold."""
