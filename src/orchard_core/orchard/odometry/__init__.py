"""How the base has moved, and whether it stands still. Driving and picking both need this."""
