from django.dispatch import Signal

# Sent inside the transaction that saved or removed one, with `actor`, `organisation` (its id) and
# the ledger's `entry`.
extents_changed = Signal()
