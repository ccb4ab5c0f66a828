"""What a column's heading says about it. These words are hints: a table in any language reads by its names alone."""

import re
from enum import Enum, auto
from functools import lru_cache

from stablerota.formats.files.numbers import CHOICE_WORDS, is_worded_rank, plain


class Hint(Enum):
    """What a heading suggests that its column holds."""

    NAME = auto()
    GIVEN_NAME = auto()
    FAMILY_NAME = auto()
    ID = auto()
    EMAIL = auto()
    TIME = auto()
    CAPACITY = auto()
    CHOICE = auto()
    RANK = auto()
    SCORE = auto()
    PRIORITY = auto()
    SIDE = auto()
    MINIMUM = auto()
    TRAIT = auto()  # Something that members share, such as a year of study.
    EXTRA = auto()
    UNSURE = auto()  # "Least preferred" may be a last choice, or a refusal.


# Columns with these hints hold no choices, whatever names are in them.
ASIDE = (Hint.EXTRA, Hint.UNSURE, Hint.TRAIT, Hint.MINIMUM)
# All the patterns below are matched against `words_of` a heading, which is in lower case and has no accents.
_SIDE_WORDS = {
    "left": "staff|person|people|student|resident|doctor|nurse|trainee|intern|applicant|candidate|employee|worker|pupil"
    "|volunteer|mentee|participant|fellow|apprentice|man|men|suitor|left|mitarbeiter|schuler|etudiant|eleve|alumno"
    "|estudiante",
    "right": "ward|place|hospital|project|school|college|department|dept|team|site|centre|center|unit|clinic|placement"
    "|program|programme|course|lab|mentor|supervisor|rotation|employer|woman|women|reviewer|right|station|abteilung"
    "|projekt|projet|service|proyecto",
}
_SIDES = {side: re.compile(rf"\b({words})s?\b") for side, words in _SIDE_WORDS.items()}
# These are the labels that are not made by adding an s.
_PLURALS = {"staff": "Staff", "man": "Men", "men": "Men", "woman": "Women", "women": "Women", "dept": "Departments"}
# These words name a side but make no label: they are the defaults, or have no English plural.
_NOT_LABELS = re.compile(
    "person|people|place|left|right|mitarbeiter|schuler|etudiant|eleve|alumno|estudiante|abteilung|proje[kc]?t(?<!ect)"
    "|proyecto"
)
_TIME = (
    "time ?stamp|completion time|last modified time|submitted(?: at| on)?|submission (?:time|date)|date submitted"
    "|^end date$|^recorded date$"
    "|zeitstempel|fertigstellungszeit|horodateur|heure de fin|marca temporal|hora de finalizacion|tijdstempel"
    "|carimbo de data hora|informazioni cronologiche|sygnatura czasowa|tidsstampel|отметка времени"
)
_CAPACITY = (
    r"capacit\w*|capacidade?|kapa[zc]it\w*|seats|places|spots|slots|spaces|quota|vacanc\w+|posts|positions|openings|beds"
    r"|platze|plazas|posti|vagas|cupos?|plaatsen|headcount"
)
_EXTRA = (
    r"comments?|notes?|remarks?|reasons?|feedback|kommentar\w*|bemerkung\w*|commentaires?|comentarios?|phone|telephone"
    r"|mobile|address|age|total|sum|average|total (?:points|score)|start time|date|time|descriptions?|abstract"
    r"|hours|fte|gpa"
)
_TRAIT = "gender|sex|year"
_MINIMUM = r"min|minimum|minimal\w*|mindest\w*|minimo|fewest|at least|lower (?:quota|bound|limit)"
# SurveyMonkey and Qualtrics add these columns of their own.
_SURVEY = (
    r"collector id|ip ?address|status|response type|progress|duration|finished|external (?:data )?reference"
    r"|location l\w+itude|distribution channel|user language|custom data(?: \d+)?|q recaptcha score|start date"
)
_PERIOD = "period|rotation|block|round|term|semester|quarter|session|month|week|day|slot|shift|when|periode|zeitraum"
_TIMES_OF_DAY_OR_YEAR = (
    "morning|afternoon|evening|am|pm|spring|summer|autumn|fall|winter|(?:mon|tues|wednes|thurs|fri|satur|sun)day"
    "|january|february|march|april|may|june|july|august|september|october|november|december"
)
_PRIORITY = "priority|seniority|merit|lottery|prioritat|priorite|prioridad"
# The first pattern that is found in a heading gives its hint.
_HINTS = [
    (re.compile(rf"\b(?:{words})\b"), hint)
    for words, hint in (
        (_TIME, Hint.TIME),
        (r"e ?mail\w*|user ?name|courriel|correo", Hint.EMAIL),
        (rf"why|comments?|reasons?|explain|avoid|current\w*|previous\w*|^total|^(?:{_SURVEY})$", Hint.EXTRA),
        (rf"(?:{_MINIMUM}) (?:gpa|grade|age|marks?|score|year|level|credits)|^lower (?!quota|bound|limit)", Hint.EXTRA),
        (_MINIMUM, Hint.MINIMUM),
        (r"^(?:recipient )?(?:first|given) name$|^forename$|^vorname$|^prenom$|^voornaam$", Hint.GIVEN_NAME),
        (
            r"^(?:recipient )?(?:last|family) name$|^surname$|^nachname$|^apellidos?$|^achternaam$|^cognome$",
            Hint.FAMILY_NAME,
        ),
        (r"^(?:preferred )?name$", Hint.NAME),
        (rf"^(?:{_PRIORITY})(?: order| rank| score| number)?$", Hint.PRIORITY),
        (r"rank\w*|rang\w*|classe[mz]\w*|^order$|^position$|reihenfolge", Hint.RANK),
        (r"scores?|ratings?|rate|points|weight|utility|bewertung|punkte|puntuacion", Hint.SCORE),
        (rf"(?:\d+(?:st|nd|rd|th)|first|second|third|fourth|fifth) (?:{CHOICE_WORDS})", Hint.CHOICE),
        (r"not|never|cannot|don t|least", Hint.UNSURE),
        (CHOICE_WORDS, Hint.CHOICE),
        (rf"{_CAPACITY}|^max(?:imum)?|^cap$|^size$|^limit$|^anzahl$|^(?:number|no|nombre) (?:of|de)", Hint.CAPACITY),
        (r"id|^(?:\w+ )?(?:number|no|nr|code)$|^index$|matrikel\w*", Hint.ID),
        (r"names?|nom|nombre|naam|nome|namn|navn|who|rater|rated|ranker|^from$|^to$|^member$|^agent$", Hint.NAME),
        (r"^(?:side|hint|type|kind)$", Hint.SIDE),
        (_EXTRA, Hint.EXTRA),
        (_TRAIT, Hint.TRAIT),
    )
]
_NEVER_A_NAME = re.compile(
    rf"{_TIME}|{_CAPACITY}|{_EXTRA}|{_TRAIT}|{_SURVEY}|{_PRIORITY}|minimum"
    rf"|max(?:imum)? (?:{_CAPACITY})|e ?mail(?: address)?|name"
    rf"|(?:(?:{'|'.join(_SIDE_WORDS.values())}) )?(?:id|number)|(?:first|last) name"
)
_TRAIT_WORDS = re.compile(
    rf"\b(?:{_TRAIT}|grade|band|level|cohort|class|group|team|stream|track|category|type|kind|role|special\w+|area"
    r"|department|dept|faculty|major|programme|program|course|site|building|region|supervisor|lecturer|tutor)s?\b"
)
NUMBERED_PERIOD = re.compile(rf"\b(?:{_PERIOD})[ _#]?\d+(?!\d|st|nd|rd|th)", re.IGNORECASE)
# Google Forms heads each row of a grid question with "Question [row]".
_OPTION = re.compile(r"([^\[]*)\[(.+)\]", re.DOTALL)
# Only this many characters of a heading are searched for words.
_SEARCHED_CHARACTERS = 300
# A cell with one of these texts counts as empty.
_NO_VALUE = frozenset(
    [
        "-",
        "--",
        "—",
        "–",
        "n/a",
        "#n/a",
        "na",
        "nan",
        "none",
        "null",
        "no choice",
        "not ranked",
        "not wanted",
        "unacceptable",
    ]
)
NO_ANSWER = "(no answer)"
REFUSAL_HEADINGS = ("Name", "Cannot")
# A cell with one of these texts accepts everyone whom the list does not name.
_EVERYONE = frozenset(
    ["*", "(anyone)", NO_ANSWER, "anything else", "any other", "anyone", "any", "all", "everyone", "no preference"]
)


def words_of(text: str) -> str:
    """Return the words of a text in lower case, without accents, punctuation or remarks in brackets.

    >>> words_of("StudentID (as on the card)"), words_of("2-Präferenzen_neu")
    ('student id', '2 praferenzen neu')
    """
    text = re.sub(r"(?<=.)\(.*?\)", " ", text[:_SEARCHED_CHARACTERS])
    # A capital or a digit inside a word starts a new word.
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[a-zA-Z])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", plain(text)))


@lru_cache(maxsize=4096)
def hint_of(heading: str) -> Hint | None:
    """Return what the heading suggests that its column holds, or None if it suggests nothing."""
    if option := option_in(heading):
        return Hint.CHOICE if is_worded_rank(option) or option.isdecimal() else None
    words = words_of(heading)
    if is_worded_rank(heading) or re.fullmatch(rf"(?:rank\w*|rang|{_PRIORITY}) \d+", words):
        return Hint.CHOICE
    hint = next((hint for pattern, hint in _HINTS if pattern.search(words)), None)
    if hint is None and side_named(words):
        # "Ward 2" heads a second choice. "Ward", "Your team" and "Student \ Project" head names.
        if re.fullmatch(r"\w+ \d+", words):
            return Hint.CHOICE
        heads_names = re.fullmatch(r"(your )?\w+( member)?", words) or re.search(r"[\\/]", heading)
        return Hint.NAME if heads_names else None
    return Hint.ID if heading == "#" else hint


def option_in(heading: str) -> str | None:
    """Return the row from a Google Forms heading of the form "Question [row]". Any other heading gives None."""
    match = _OPTION.fullmatch(heading) if heading.endswith("]") else None
    return match[2].strip() if match else None


def question_in(heading: str) -> str:
    """Return the question from a heading of the form "Question [row]". Any other heading gives ""."""
    match = _OPTION.fullmatch(heading)
    return match[1].strip() if match else ""


def is_never_a_name(heading: str) -> bool:
    """Whether a heading cannot be the name of a member.

    This is stricter than `hint_of`, since a grid may well have columns for Max or for First Aid.
    """
    return _NEVER_A_NAME.fullmatch(words_of(heading)) is not None


def is_capacity_label(text: str) -> bool:
    return is_never_a_name(text) and hint_of(text) is Hint.CAPACITY


def is_survey_heading(heading: str) -> bool:
    """Whether a survey tool adds a column with this heading of its own accord."""
    return re.fullmatch(_SURVEY, words_of(heading)) is not None


def names_a_trait(heading: str) -> bool:
    """Whether a heading names something that members can share, such as a year or a department."""
    return _TRAIT_WORDS.search(words_of(heading)) is not None


def heads_periods(heading: str) -> bool:
    """Whether a column under this heading may say which period each row is for."""
    return re.fullmatch(rf"(?:{_PERIOD})s?(?: no| number| name)?", words_of(heading)) is not None


def names_a_period(text: str) -> bool:
    """Whether a text has a word for a period, or for a time of the day, week or year.

    >>> [names_a_period(text) for text in ("Term 2 choices", "Afternoon", "Sports")]
    [True, True, False]
    """
    return re.search(rf"\b(?:{_PERIOD}|{_TIMES_OF_DAY_OR_YEAR})\b", words_of(text)) is not None


def means_nothing(text: str) -> bool:
    return text.lower() in _NO_VALUE


def means_everyone(text: str) -> bool:
    return text.lower() in _EVERYONE


def side_named(text: str) -> str | None:
    """Return "left" or "right" if the text has a word for that side, and none for the other."""
    sides = [side for side, pattern in _SIDES.items() if pattern.search(words_of(text))]
    return sides[0] if len(sides) == 1 else None


def label_in(text: str, side: str) -> str | None:
    """Return a label for the side, if the text has an English word for its members.

    >>> label_in("StudentID", "left"), label_in("2-wards", "right"), label_in("Name", "left")
    ('Students', 'Wards', None)
    """
    match = _SIDES[side].search(words_of(text))
    if match is None or _NOT_LABELS.fullmatch(match[1]):
        return None
    return _PLURALS.get(match[1], match[1].capitalize() + "s")


def numbers_named(text: str) -> str | None:
    """Return "ranks" or "scores" if a heading, a question or a file name speaks of just one of the two."""
    words = words_of(text)
    hints = {hint for pattern, hint in _HINTS if hint in (Hint.RANK, Hint.SCORE) and pattern.search(words)}
    named = {"ranks" if hint is Hint.RANK else "scores" for hint in hints}
    # With costs and distances, as with ranks, less is better.
    if re.search(r"\b(costs?|distances?|km|miles|minutes)\b", words):
        named.add("ranks")
    return named.pop() if len(named) == 1 else None
