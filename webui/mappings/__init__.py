"""Showing the rows of an upload with a role over each column, and taking back what the user changes.

A column's *role* says what it holds, such as names or first choices. A *mapping* is the roles of all columns, with the
layout of each table. The readers detect it, and the user may correct it.
"""
