"""Stable matchings that share few pairs: heuristic and exact searches over a formula, and the two-sided problem.

The *overlap* of some matchings is the most pairs that any two of them share.
"""
