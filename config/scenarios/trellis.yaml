# Narrow hedges whose end posts have anchor wires, and a fence that leaves just room to go round those.
version: 1
alleys: 3
speed_m_s: 1.4
rows: 4
row_spacing_m: 2.8
row_length_m: 30
tree: hedge
tree_spacing_m: 1.0
post_spacing_m: 6
anchor_m: 2.5
headland_m: 9
