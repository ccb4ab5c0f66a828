"""The searches behind a pool's rota: a construction, annealing, bounds and CP-SAT, over one problem and one score."""
