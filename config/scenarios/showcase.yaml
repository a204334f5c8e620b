# A short fruiting wall, 2.6 m tall, picked from both sides. The row beside it bears no fruit.
version: 1
first_alley: 0
alleys: 2
rows: 2
bare_rows: 1
row_spacing_m: 2.5
row_length_m: 3.0
start_m: -2.5
tree: hedge
tree_spacing_m: 1.0
fruit_per_tree: 3
ripe_share: 0.8
overhang_share: 0
