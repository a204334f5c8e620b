# 15 degrees, on rough and slippery ground, with odometry that overstates turns 1.6 times.
version: 1
alleys: 3
speed_m_s: 1.0
rows: 4
row_spacing_m: 3.6
row_length_m: 25
slope_deg: [10.7, 10.7]
swell_m: 0.12
bumps_m: 0.03
weeds_per_m2: 4
slip: 0.1
turn_efficiency: 0.62
odometry_turn_scale: 1.6
