"""Preferences with names that could be taken for markup, a formula or the end of a field."""

from stablerota.instance import Instance

TAG, FORMULA, BROKEN = "<b>x</b>", "=1+1", 'Bo "the\nboss", O\'Neil; \\n'
AWKWARD = {
    "labels": {"left": "<i>Staff</i>", "right": "=Wards"},
    "left": {TAG: [FORMULA, TAG, BROKEN], FORMULA: [TAG, BROKEN, FORMULA], BROKEN: [BROKEN, FORMULA, TAG]},
    "right": {FORMULA: [FORMULA, BROKEN, TAG], TAG: [BROKEN, TAG, FORMULA], BROKEN: [TAG, FORMULA, BROKEN]},
}


def awkward():
    return Instance.from_dict(AWKWARD)


def open_to_all(people, places):
    return Instance.from_dict({"left": dict.fromkeys(people), "right": dict.fromkeys(places)})
