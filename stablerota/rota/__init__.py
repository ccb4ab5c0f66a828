"""Rotas of any number of periods: planning, an administrator's rules, audits and explanations."""

from stablerota.rota.auditing import Audit, audit
from stablerota.rota.checking import check_rules
from stablerota.rota.comparing import plan_all, plan_both
from stablerota.rota.explaining import figures, why_never_moves, why_not_at
from stablerota.rota.model.placement import Placement
from stablerota.rota.model.rota import MAX_EFFORT, MAX_PERIODS, MODES, Change, Mode, Rota, WorstOff
from stablerota.rota.planning import plan_rota, replan, rota_from_chain
from stablerota.rota.reports.comparison import Comparison, compare
from stablerota.rota.reports.findings import FINDING_HEADINGS, Finding
from stablerota.rota.rules.kind import Violation
from stablerota.rota.rules.rule import RULE_FIELDS, Rule, Rules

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
    "Placement",
    "Rota",
    "Rule",
    "Rules",
    "Violation",
    "WorstOff",
    "audit",
    "check_rules",
    "compare",
    "figures",
    "plan_all",
    "plan_both",
    "plan_rota",
    "replan",
    "rota_from_chain",
    "why_never_moves",
    "why_not_at",
]
