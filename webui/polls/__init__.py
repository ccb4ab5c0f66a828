"""Polls, which collect rankings.

A poll's *organiser* is the planner who owns it. Its *members* are the people and places in it, who need no account:
each answers through a private link. Closing a poll stores the answers as an instance.
"""
