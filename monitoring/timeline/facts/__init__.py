"""Facts over time as tuples: storing, entailing, reading and writing them. Pure."""
