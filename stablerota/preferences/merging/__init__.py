"""Merging two versions of an instance that were changed separately, starting from the same base version.

One version is called `ours` and the other `theirs`. Where both changed the same thing, `theirs` wins. For a rota,
`ours` has its joiners and edits, and `theirs` has the poll's late answers.
"""
