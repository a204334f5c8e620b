std_msgs/Header header
string state          # idle, following, turning, done or failed
string reason         # why the robot is not moving; empty while it is free to
uint32 alleys_done
uint32 turns_done
float64 lateral_m     # of the robot, to the left of the route's line
float64 heading_rad   # of the robot, counter-clockwise from the rows
float64 spacing_m     # 0 while no rows are tracked
float64 row_end_m     # NaN while the row goes on
float64 confidence    # of the last row fit, 0 to 1
BlockPose place
bool paused           # until it is told to resume
