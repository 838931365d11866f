"""The Dataspace Protocol 2025-1. Pure: no Django, database, network or clock."""
