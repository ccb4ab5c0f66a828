"""Uploading, showing and editing instances. Pages call an instance "preferences".

In this package, `row` is an instance's row in the database, and `instance` is the library's object with its lists.
A *member* is a person or a place: a member of one side.
"""
