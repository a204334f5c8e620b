"""Plans a stop: the grasps, the order of the fruit, and the legs of each pick. Nothing here moves an arm."""
