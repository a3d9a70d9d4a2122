"""Alembic revisions: the only thing that creates or changes a store's schema.

A revision is `versions/NNNN_words.py`, and its id is NNNN. A released one is never edited.
"""
