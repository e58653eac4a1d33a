# A made-up floor of 9 x 6 m: five rooms, doors of 0.6 to 0.9 m, a table and a pillar.
image: office.png
mode: trinary
resolution: 0.05
origin: [-0.2, -0.2, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
