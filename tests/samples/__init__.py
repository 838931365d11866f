"""A data folder and its backup as each version left them, and what was true of them then."""
