"""Small preferences for the tests."""

from stablerota.preferences.instance import Instance

# Three stable matchings that share no pair.
TEAM = {
    "labels": {"left": "Staff", "right": "Wards"},
    "left": {"Ann": ["ICU", "ER", "Lab"], "Bo": ["ER", "Lab", "ICU"], "Cy": ["Lab", "ICU", "ER"]},
    "right": {"ICU": ["Bo", "Cy", "Ann"], "ER": ["Cy", "Ann", "Bo"], "Lab": ["Ann", "Bo", "Cy"]},
}

# Names that could be taken for markup, a formula or the end of a field.
TAG = "<b>x</b>"
FORMULA = "=1+1"
BROKEN = 'Bo "the\nboss", O\'Neil; \\n'
AWKWARD = {
    "labels": {"left": "<i>Staff</i>", "right": "=Wards"},
    "left": {TAG: [FORMULA, TAG, BROKEN], FORMULA: [TAG, BROKEN, FORMULA], BROKEN: [BROKEN, FORMULA, TAG]},
    "right": {FORMULA: [FORMULA, BROKEN, TAG], TAG: [BROKEN, TAG, FORMULA], BROKEN: [TAG, FORMULA, BROKEN]},
}


def awkward():
    return Instance.from_dict(AWKWARD)


def open_to_all(people, places):
    return Instance.from_dict({"left": dict.fromkeys(people), "right": dict.fromkeys(places)})
