"""What only the rota of one pool needs: its judge, its rules, its wording and its solvers."""
