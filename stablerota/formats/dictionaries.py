"""Reading an instance from the dictionaries that the `matching` package takes."""

from collections.abc import Mapping
from typing import Any

from stablerota.preferences.instance import Instance


def instance_from_dictionaries(
    left: Mapping[Any, Any], right: Mapping[Any, Any], capacities: Mapping[Any, int] | None = None
) -> Instance:
    """Take the arguments of the `matching` package's `create_from_dictionaries`.

    Parameters
    ----------
    left, right : mapping
        The list of each person, and of each place. Whole numbers are taken as names.
    capacities : mapping, optional
        By default each place takes one person.

    Returns
    -------
    Instance

    Raises
    ------
    InputError
        With every unknown name and bad capacity.

    Examples
    --------
    >>> instance_from_dictionaries({1: ["ICU"], 2: ["ICU"]}, {"ICU": [2, 1]}, {"ICU": 2}).to_dict()
    {'left': {'1': ['ICU'], '2': ['ICU']}, 'right': {'ICU': ['2', '1']}, 'capacities': {'ICU': 2}}
    """
    return Instance.from_document({"left": left, "right": right, "capacities": capacities})
