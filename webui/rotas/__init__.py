"""Planning, showing and publishing rotas.

A stored rota has several *plans*, which never change. One of them is its *draft*. A *re-plan* is a plan that a job
makes from the draft, and an *edit* is a cell that was set by hand. Publishing copies the draft into a numbered
*version*, which the rota's link shows.

In this package, `rota` is usually the `StoredRota`, `made` is one of its plans as the library's `Rota`, and `stored`
is the `StoredInstance` of its preferences. A form's `based_on` is the id of the draft that the user was looking at.
"""
