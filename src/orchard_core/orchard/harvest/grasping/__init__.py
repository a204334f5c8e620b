"""The ways to take one fruit, and the legs of its pick."""
