"""An administrator's rules.

A rule takes three forms on its way to a solver:

1. A `Rule` (rule.py) is what the administrator wrote. It holds names, and knows no instance.
2. A `RuleKind` object (kind.py) is that rule applied to an instance. It either settles cells outright (cells.py) or
   makes constraints.
3. A `Constraint` (constraint.py) measures how far a rota is from keeping the rule, and writes the same measure as rows
   of an integer programme (rows.py).

Each file in kinds/ holds one kind or family of kinds, with its sentences, its breaches and its rows. `CompiledRules`
(compiled.py) takes all the rules of a rota through these steps. Nothing here imports the solvers.
"""

# Importing the kinds registers them. Python runs this file before any other of the package, so every `Rule` finds them.
from stablerota.rota.rules import kinds as kinds
