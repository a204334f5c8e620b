"""The order in which the fruit of a stop is picked."""
