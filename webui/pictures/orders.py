"""The lattice of stable matchings and the rotation poset, when they are small enough to read."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from markupsafe import Markup
from numpy.typing import ArrayLike

from stablerota.base.arrays import NOBODY, Int32s
from stablerota.preferences.instance import Instance
from webui.display import in_sentence
from webui.pictures.layers import GraphLayout, Point, covering_arcs, lay_out
from webui.pictures.markup import Picture, figure, not_drawn, shortened, tag, text_table

if TYPE_CHECKING:
    from stablerota.matchings.rotations import RotationPoset

# Finding the rotations takes time in proportion to the entries in all lists. With more entries than this, a page would
# wait too long, so nothing is drawn.
MOST_ENTRIES = 500_000
# A lattice with more stable matchings than this cannot be read.
MOST_MATCHINGS = 64
# Nor can a diagram with more rotations than this.
MOST_ROTATIONS = 40
# The moves of a rotation that are named. The rest are only counted.
_MOST_MOVES_LISTED = 12
# A diagram with more rows than this draws them closer together.
_MOST_ROOMY_ROWS = 16
# The distance between rows. This and the sizes below are in pixels.
_ROW_HEIGHT = 46
# The distance between rows in a tall diagram.
_TIGHT_ROW_HEIGHT = 30
# The distance between columns.
_COLUMN_WIDTH = 44
# The room above and below the nodes, for headings.
_MARGIN = 40
# The least width, which leaves room for those headings.
_NARROWEST = 240


class _DiagramNode(NamedTuple):
    label: str
    tooltip: str
    marked: bool
    note: str = ""


def lattice_picture(instance: Instance, seed: int = 0, chain: ArrayLike | None = None) -> Picture:
    """Draw every stable matching, and number those of `chain`.

    `seed` is for the lottery that breaks ties. `chain` has a row of place indices for each of its matchings.
    """
    from stablerota.matchings.market import Market
    from stablerota.matchings.proposals import stable_matching
    from stablerota.matchings.rotations import rotation_poset

    if not instance.two_sided:
        return not_drawn("The stable matchings of one pool form no lattice.")
    if _has_long_lists(instance):
        return not_drawn("The lattice of stable matchings is not drawn for lists as long as these.")
    market = Market(instance, seed)
    poset = rotation_poset(market)
    if not len(poset):
        return not_drawn("There is only one stable matching, so there is no lattice to draw.")
    lattice = _closed_sets(len(poset), poset.arcs.tolist()) if len(poset) < MOST_MATCHINGS else None
    if lattice is None:
        return not_drawn(f"The lattice is not drawn: it has more than {MOST_MATCHINGS} stable matchings.")
    count, steps = lattice
    matchings = np.tile(stable_matching(market), (count, 1))
    for upper, lower, rotation in steps:
        matchings[lower] = matchings[upper]
        for person, _, place in poset.moves(rotation):
            matchings[lower, instance.left.numbers[person]] = instance.right.numbers[place]
    return _lattice_figure(instance, matchings, [(upper, lower) for upper, lower, _ in steps], chain)


def poset_picture(instance: Instance, seed: int = 0, chain: ArrayLike | None = None) -> Picture:
    """Draw each rotation below those that must come before it, and mark those that `chain` makes.

    `seed` and `chain` are as for `lattice_picture`.
    """
    from stablerota.matchings.market import Market
    from stablerota.matchings.rotations import rotation_poset

    if not instance.two_sided:
        return not_drawn("Rotations are drawn only for two sides.")
    if _has_long_lists(instance):
        return not_drawn("The rotations are not drawn for lists as long as these.")
    poset = rotation_poset(Market(instance, seed))
    count = len(poset)
    if not count:
        return not_drawn("There is only one stable matching, so there are no rotations to draw.")
    if count > MOST_ROTATIONS:
        return not_drawn(f"The {count:,} rotations are not drawn: more than {MOST_ROTATIONS} cannot be read.")
    arcs = covering_arcs(count, poset.arcs.tolist())
    moves = [_moves_in_words(poset.moves(rotation)) for rotation in range(count)]
    layout = lay_out(count, arcs)
    made_in = [[] for _ in moves] if chain is None else _matchings_with(poset, chain)
    nodes = [
        _DiagramNode(str(rotation + 1), moves[rotation], bool(numbers), f"M{numbers[0]}" if numbers else "")
        for rotation, numbers in enumerate(made_in)
    ]
    shapes, width, height = _diagram(layout, nodes)
    headings = ["Rotation", "Moves", "Comes after"]
    rows = [[str(rotation + 1), moves[rotation], _nodes_above(rotation, arcs)] for rotation in range(count)]
    caption = (
        f"{count} {'rotation' if count == 1 else 'rotations'}. A rotation is a ring of moves that turns one stable "
        "matching into another. It can be made once those joined to it from above have been."
    )
    if chain is not None:
        caption += (
            " This chain makes the filled ones. The M beside each is the first matching that has it."
            if any(made_in)
            else " This chain makes none of them."
        )
        headings.append("Made in matchings")
        rows = [[*row, ", ".join(map(str, numbers)) or "None"] for row, numbers in zip(rows, made_in, strict=True)]
    return figure(shapes, width, height, caption, text_table(headings, rows))


def _matchings_with(poset: "RotationPoset", chain: ArrayLike) -> list[list[int]]:
    """List, for each rotation, the numbers of the chain's matchings in which it has been made.

    A rotation has been made once one of its movers is past the place that the rotation takes them from.
    """
    # For each rotation, take one of the pairs that it breaks. The node `end` is not a rotation.
    nodes, pairs = np.unique(poset.broken_by, return_index=True)
    pairs = pairs[nodes != poset.end]
    movers = poset.person[pairs]
    made_by_matching = [poset.market.entries_of(row)[movers] > poset.entry[pairs] for row in np.asarray(chain)]
    return [(np.flatnonzero(column) + 1).tolist() for column in np.transpose(made_by_matching)]


def _has_long_lists(instance: Instance) -> bool:
    left = instance.left
    right = instance.right
    # Two members who both accept everyone make a pair that is on neither's list.
    implied = int(left.accepts_all.sum()) * int(right.accepts_all.sum())
    return len(left.choices) + len(right.choices) + implied > MOST_ENTRIES


def _closed_sets(rotations: int, arcs: list[tuple[int, int]]) -> tuple[int, list[tuple[int, int, int]]] | None:
    """Walk the lattice, in which each stable matching is a set of rotations that holds all their predecessors.

    Return the number of matchings, and each step as (upper matching, lower matching, rotation). Return None as soon
    as there are too many matchings to draw.
    """
    predecessors = [{earlier for earlier, later in arcs if later == rotation} for rotation in range(rotations)]
    closed_sets: list[frozenset[int]] = [frozenset()]
    steps = []
    # The list grows as it is read, a row of the lattice at a time.
    for upper, made in enumerate(closed_sets):
        for rotation in range(rotations):
            if rotation not in made and predecessors[rotation] <= made:
                larger = made | {rotation}
                if larger not in closed_sets:
                    closed_sets.append(larger)
                steps.append((upper, closed_sets.index(larger), rotation))
        if len(closed_sets) > MOST_MATCHINGS:
            return None
    return len(closed_sets), steps


def _lattice_figure(
    instance: Instance, matchings: Int32s, arcs: list[tuple[int, int]], chain: ArrayLike | None
) -> Picture:
    left = in_sentence(instance.left.label)
    right = in_sentence(instance.right.label)
    pairs = instance.pairs
    chain_rows = [] if chain is None else np.asarray(chain).tolist()
    in_chain = {tuple(row): str(number) for number, row in enumerate(chain_rows, 1)}
    nodes = []
    rows = []
    for node, matching in enumerate(matchings):
        matched_pairs = pairs.of(matching)[matching != NOBODY]
        left_rank = f"{pairs.left_rank[matched_pairs].sum():,}"
        right_rank = f"{pairs.right_rank[matched_pairs].sum():,}"
        number = in_chain.get(tuple(matching.tolist()), "")
        nodes.append(_DiagramNode(number, f"Sum of ranks: {left} {left_rank}, {right} {right_rank}", bool(number)))
        rows.append((str(node + 1), left_rank, right_rank, _nodes_above(node, arcs), number and f"Matching {number}"))
    shapes, width, height = _diagram(lay_out(len(matchings), arcs), nodes)
    for label, y in ((left, 12), (right, height - 12)):
        shapes.append(tag("text", f"Best for {shortened(label, 22)}", x=width / 2, y=y, class_="heading middle"))
    caption = f"All {len(matchings)} stable matchings. Going down a line is worse for {left} and better for {right}."
    if in_chain:
        caption += " The numbered ones make up this chain."
    headings = ["Stable matching", f"Ranks of {left}", f"Ranks of {right}", "Directly below", "In this chain"]
    return figure(shapes, width, height, caption, text_table(headings, rows))


def _diagram(layout: GraphLayout, nodes: Sequence[_DiagramNode]) -> tuple[list[Markup], float, float]:
    """Draw the nodes and their arcs. Return the shapes, the width and the height."""
    width = max(_NARROWEST, layout.columns * _COLUMN_WIDTH)
    row_height = _ROW_HEIGHT if layout.rows <= _MOST_ROOMY_ROWS else _TIGHT_ROW_HEIGHT

    def scaled(point: Point) -> Point:
        column, row = point
        columns_from_middle = column - (layout.columns - 1) / 2
        return width / 2 + columns_from_middle * _COLUMN_WIDTH, _MARGIN + row * row_height

    shapes = [
        tag("polyline", points=" ".join(f"{x:g},{y:g}" for x, y in map(scaled, route)), class_="arc")
        for route in layout.routes
    ]
    for (x, y), (label, tooltip, marked, note) in zip(map(scaled, layout.nodes), nodes, strict=True):
        circle = tag("circle", cx=x, cy=y, r=12 if label else 6, class_="node marked" if marked else "node")
        label_class = "middle on-marked" if marked else "middle"
        text = tag("text", label, x=x, y=y, class_=label_class) if label else ""
        beside = tag("text", note, x=x + 8, y=y - 14, class_="note") if note else ""
        shapes.append(tag("g", tag("title", tooltip), circle, text, beside))
    return shapes, width, 2 * _MARGIN + (layout.rows - 1) * row_height


def _nodes_above(node: int, arcs: Sequence[tuple[int, int]]) -> str:
    return ", ".join(str(upper + 1) for upper, lower in arcs if lower == node)


def _moves_in_words(moves: Sequence[tuple[str, str, str]]) -> str:
    words = [f"{person} from {old} to {new}" for person, old, new in moves[:_MOST_MOVES_LISTED]]
    if len(moves) > len(words):
        words.append(f"and {len(moves) - len(words):,} more")
    return "; ".join(words)
