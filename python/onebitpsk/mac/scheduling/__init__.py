"""Chooses the users who are served in a frame.

demand.py              what a scheduler knows of a user, and what it decides
coupling.py            how much more power the users need beside each other
schedulers.py          the table of schedulers, and the one that serves all
proportional_fair.py   the candidates and their weights
probes.py              when a skipped user is probed
prospects.py           the weighted sum rate of a set of users
set_search.py          the set of users with the greatest weighted sum rate
"""
