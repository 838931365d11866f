import gc

# At Python's default of 700, much of each start goes on looking for garbage among new modules.
gc.set_threshold(30_000, 10, 10)
