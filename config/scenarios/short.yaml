# One short alley with a few ripe fruit: the quickest way to see the robot pick.
version: 1
alleys: 1
speed_m_s: 0.8
rows: 2
row_spacing_m: 2.5
row_length_m: 3.6
tree_spacing_m: 1.8
fruit_per_tree: 8
ripe_share: 0.3
overhang_share: 0
