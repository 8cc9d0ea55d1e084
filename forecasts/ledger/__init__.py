"""Proof of priority: a hash chain of all that is put on record."""
