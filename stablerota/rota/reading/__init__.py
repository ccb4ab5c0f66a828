"""Reading rotas and rules from files. docs/planning/mappings.md shows the layouts."""

from stablerota.rota.reading.rotas import RotaFile, read_rota
from stablerota.rota.reading.rules import read_rules

__all__ = ["RotaFile", "read_rota", "read_rules"]
