"""What every method shares: the problem, the score of a plan, proved bounds and the work budget."""
