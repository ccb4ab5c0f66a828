"""Compiled hot loops. They trust their arguments, so only the library calls them.

Numba's disk cache notices changes to a kernel's own file alone, so a kernel calls no kernel of another file.
"""
