"""Rotas of any number of periods: planning, an administrator's rules, audits and explanations."""

from stablerota.rota.auditing import FINDING_HEADINGS, Audit, Finding, audit
from stablerota.rota.comparison import Comparison, compare, figures
from stablerota.rota.explanations import why_never_moves, why_not_at
from stablerota.rota.planning import plan_both, plan_rota, replan, rota_from_chain
from stablerota.rota.rota import MAX_EFFORT, MAX_PERIODS, MODES, Change, Mode, Rota, WorstOff
from stablerota.rota.rules import RULE_FIELDS, Rule, Rules
from stablerota.rota.terms import check_rules

__all__ = [
    "FINDING_HEADINGS",
    "MAX_EFFORT",
    "MAX_PERIODS",
    "MODES",
    "RULE_FIELDS",
    "Audit",
    "Change",
    "Comparison",
    "Finding",
    "Mode",
    "Rota",
    "Rule",
    "Rules",
    "WorstOff",
    "audit",
    "check_rules",
    "compare",
    "figures",
    "plan_both",
    "plan_rota",
    "replan",
    "rota_from_chain",
    "why_never_moves",
    "why_not_at",
]
