"""Works a whole block: where the base stops, and when it may drive."""
