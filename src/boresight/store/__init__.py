"""The SQLite store of campaigns and runs."""
