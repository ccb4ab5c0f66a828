"""The former names of the constraint classes, for the modules that still import them from here."""

from stablerota.rota.rules.constraint import Constraint
from stablerota.rota.rules.kinds.stays import StayConstraint as Stay
from stablerota.rota.rules.kinds.togetherness import TogetherConstraint as Together

__all__ = ["Constraint", "Stay", "Together"]
