class Undecided(Exception):
    """Neither yes nor no can be said, mostly because time ran out. The message says why."""
