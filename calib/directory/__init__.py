"""The directory of records, kept as a ledger.

    events = decide(directory, inbox, policy)
    directory = fold(directory, events)

Both functions are pure. `rules.py` has the first, and `events.py` the second. `intake.py` applies them to
the files of a run.
"""
