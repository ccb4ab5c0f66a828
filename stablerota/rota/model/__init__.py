"""The Rota, its kept periods and costs, and how it is judged against the lists and the rules."""
