"""Runs a stop: the pick cycle, the moves of the arm, and recovery from faults."""
