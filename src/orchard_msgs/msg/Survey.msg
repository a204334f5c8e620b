# All that the robot has sensed at one stop, in its root frame. Rows are laid end to end, in metres.
std_msgs/Header header    # stamped with the time at which the base came to rest
float64[3] corner         # of the map
float64 cell
uint32[3] cells           # along x, y and z
uint8[] kinds             # compressed with zlib; z runs fastest. 0 is unknown, 1 free, 2 foliage and 3 solid
float64[] solids          # x, y, z, radius
ObstacleArray trellis
SurveyedFruit[] fruit
float64[] remembered      # x, y, z of ripe fruit that was seen earlier, and is not in view from here
float64[] close_ups       # s; the stamps of the wrist camera's frames since the arm last came to rest
bool close_ups_blind      # none of those had any depth
