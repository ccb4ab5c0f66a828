"""Where the third-party cases are. They are not shipped, so every benchmark that uses them can also run without."""

import os
from pathlib import Path

_FOLDER = Path(os.environ.get("STABLEROTA_TEST_CASES", Path(__file__).parents[2] / "shared" / "cases"))

WPI_STUDENTS = _FOLDER / "wpi-2018" / "student_preference.csv"
WPI_FILES = [
    WPI_STUDENTS,
    _FOLDER / "wpi-2018" / "project_preference.csv",
    _FOLDER / "wpi-2018" / "project_capacity.csv",
]
