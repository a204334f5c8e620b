# One alley of narrow trees whose fruit hangs on long, tough stalks, as citrus does. It is for the cutter.
version: 1
alleys: 1
rows: 2
row_spacing_m: 2.6
row_length_m: 3.0
start_m: -2.5
tree_spacing_m: 1.5
fruit_per_tree: 10
ripe_share: 0.9
overhang_share: 0
stalk_length_m: 0.12
stalk_strength_n: 80
