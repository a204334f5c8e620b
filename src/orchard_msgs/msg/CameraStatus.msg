std_msgs/Header header
string problem    # empty while every camera sends frames, and can see
