"""Every longest chain, one at a time."""

from collections.abc import Iterator, Sequence

from stablerota.base.arrays import Bytes
from stablerota.chains.conditions import Condition
from stablerota.chains.space import ChainSpace, chain_space
from stablerota.matchings.chain import Chain
from stablerota.matchings.market import Market, as_market
from stablerota.preferences.instance import Instance

# The places that are decoded at once. More spend less time in Python, and fewer give the first chain sooner.
_CELLS_PER_BATCH = 2**16
# The codes that are listed or read at once. More spend less time in Python, and fewer give the first code sooner.
_CODES_PER_BATCH = 5000
# The most bytes in a batch of codes, so that a batch of very long codes stays small.
_CODE_BYTES_PER_BATCH = 2**20


def codes_per_batch(space: ChainSpace) -> int:
    """Return how many chains to list or read at once, while they are still codes."""
    return max(1, min(_CODES_PER_BATCH, _CODE_BYTES_PER_BATCH // space.code_bytes))


def batch_size(space: ChainSpace) -> int:
    """Return how many chains to decode at once, so that memory stays flat whatever their size."""
    cells_per_chain = max(space.moves.first_pairs.size, space.code_bytes)
    return max(1, _CELLS_PER_BATCH // cells_per_chain)


def decode_chains(instance: Instance, space: ChainSpace, codes: Bytes) -> Iterator[Chain]:
    """The chains that some codes stand for.

    Parameters
    ----------
    instance : Instance
        The one that the space was made from.
    space : ChainSpace
        The space of the codes.
    codes : ndarray
        From `space.batch`, `space.codes_from` or `sample_chains`.

    Yields
    ------
    Chain
        One for each code, in order.

    Raises
    ------
    InputError
        If the codes have the wrong size for this space.

    Examples
    --------
    >>> from stablerota.families import cyclic
    >>> space = chain_space(cyclic(2))
    >>> codes, _ = space.batch(space.start, 10)
    >>> [chain.matchings for chain in decode_chains(cyclic(2), space, codes)]
    [[{'m1': 'w1', 'm2': 'w2'}, {'m1': 'w2', 'm2': 'w1'}]]
    """
    size = batch_size(space)
    for start in range(0, len(codes), size):
        batch = codes[start : start + size]
        for places, scores in zip(space.decode(batch), space.scores(batch).tolist(), strict=True):
            yield Chain(instance, places, *scores)


class ChainStream(Iterator[Chain]):
    """An iterator of chains that can be resumed. `maximum_chains` makes one.

    Parameters
    ----------
    instance : Instance
        The one that the space was made from.
    space : ChainSpace
        The chains.
    cursor : bytes
        Which of them to list: `space.start`, or one from `space.split` or from another stream.

    Attributes
    ----------
    length : int
        The number of matchings in each chain.
    cursor : bytes or None
        A new stream with this cursor resumes after the last chain that was yielded. It is None once all have been.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> space = chain_space(blocks(1))
    >>> [len(list(ChainStream(blocks(1), space, half))) for half in space.split(space.start, 2)]
    [6, 4]
    """

    def __init__(self, instance: Instance, space: ChainSpace, cursor: bytes) -> None:
        self.length = space.length
        self.cursor: bytes | None = cursor
        self._chains = self._listed(instance, space)

    def __next__(self) -> Chain:
        return next(self._chains)

    def _listed(self, instance: Instance, space: ChainSpace) -> Iterator[Chain]:
        while self.cursor is not None:
            cursor = self.cursor
            codes, rest = space.batch(cursor, batch_size(space))
            for next_index, chain in enumerate(decode_chains(instance, space, codes), 1):
                self.cursor = space.resumed_at(cursor, codes[next_index]) if next_index < len(codes) else rest
                yield chain
            self.cursor = rest  # A pool with no stable matching has an empty batch.


def maximum_chains(
    source: Instance | Market, conditions: Sequence[Condition] = (), cursor: bytes | None = None
) -> ChainStream:
    """Every longest chain of disjoint stable matchings: the output of the paper's Algorithm 3, in flat memory.

    The delay between chains is polynomial. The first is the left-best and the last the right-best.

    Parameters
    ----------
    source : Instance or Market
        An instance has its ties broken with seed 0.
    conditions : sequence of Condition, optional
        They choose among the longest chains, and never shorten them.
    cursor : bytes, optional
        An earlier stream's `cursor`, to go on from there.

    Returns
    -------
    ChainStream
        An iterator of Chain.

    Raises
    ------
    InfeasibleError
        If no longest chain meets the conditions.
    InputError
        If a name is unknown, or the cursor is for other chains.
    TooLargeError
        If the chains have too many independent choices to list.

    Examples
    --------
    >>> from stablerota.families import blocks
    >>> chains = maximum_chains(blocks(2))
    >>> first = next(chains)
    >>> sum(1 for _ in maximum_chains(blocks(2), cursor=chains.cursor))
    99
    """
    market = as_market(source)
    space = chain_space(market, conditions)
    return ChainStream(market.instance, space, space.start if cursor is None else cursor)
