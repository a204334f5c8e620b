"""Finds the rows in a scan, and follows them from one scan to the next."""
