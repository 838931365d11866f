"""Asking TQL of the timeline or of a file, and alert rules. `answers` needs no Django."""
