"""Writing, reading and deleting stored chains.

A job's *space* is the ChainSpace that lists its chains. A chain is stored as its *code*, a few bytes that the space
decodes, under a *number* that counts from 1 within the job. A *cursor* is a range of the space that is yet to be
listed.
"""
