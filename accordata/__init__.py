import gc

# At the default of 700, much of a start, and a fifth of a large import, goes on seeking cycles.
gc.set_threshold(50_000)
