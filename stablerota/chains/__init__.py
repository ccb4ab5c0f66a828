"""Chains of disjoint stable matchings: finding the best, listing, counting and the lattice.

Matchings are *disjoint* if they share no pair. They form a *chain* if every person does at least as well in each as in
the next. "The paper" is that of Ganesh et al., which docs/research/algorithms.md describes.
"""
