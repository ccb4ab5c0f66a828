"""Network flows, and the methods that need nothing else."""
