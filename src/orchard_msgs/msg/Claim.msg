# Which fruit belongs to the stop that the robot is making. The rest will be quicker to pick later.
std_msgs/Header header
float64 ahead_m       # along the rows, from the base's origin; each of these may be infinite
float64 right_m       # across the rows, counted to the left
float64 left_m
float64 heading_rad   # of the base, counter-clockwise from the rows
float64 lateral_m     # of the base, to the left of the centreline
float64 spacing_m     # of the rows, or 0; fruit that is left beyond the trunks is not this alley's to record
