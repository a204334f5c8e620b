# Two short fruiting walls, 3 m tall and in full crop, picked from both sides.
version: 1
first_alley: 0
alleys: 3
rows: 2
row_spacing_m: 2.6
row_length_m: 3.0
start_m: -2.5
tree: wall
tree_spacing_m: 1.5
fruit_per_tree: 130
ripe_share: 0.9
overhang_share: 0
post_spacing_m: 6
wire_heights_m: [0.8, 1.4, 2.0, 2.6]
