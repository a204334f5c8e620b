Fruit fruit            # its ripeness is 1 if it is to be picked, and otherwise 0
float64 uncertainty    # m; the standard deviation of the centre
float64[] eyes         # x, y, z of each place from which it was seen
float64 seen_at        # s; the stamp of the last frame that showed it
