"""TQL, the temporal query language: its text, and running it on a source of facts. Pure."""
