"""Starting, watching and controlling jobs. Pages call a job a "run"."""
