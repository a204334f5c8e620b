int64 UNTRACKED=-1

int64 id -1                  # the same for each sighting of one fruit; if UNTRACKED, sightings are matched by place
geometry_msgs/Point centre
float64 radius               # m
float64 ripeness 1.0         # 0 to 1
geometry_msgs/Vector3 stalk  # the way from its centre to its stalk, for a cutter; zero is taken for upward
