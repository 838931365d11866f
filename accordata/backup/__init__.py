"""One archive of a whole instance, which either database can write and either can read."""
