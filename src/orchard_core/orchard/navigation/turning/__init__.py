"""The turn at the headland."""
