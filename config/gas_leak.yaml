# yaml-language-server: $schema=scenario.schema.json
# Six Burgers leave a corner to find two leaks that nobody has told them of, and then cover them.
# docs/learning.md explains it.
version: 1
domain:
  polygon: [[0, 0], [6, 0], [6, 6], [0, 6]]  # m
density:
  - learned: {}  # from /NAME/reading, in any scale
fleet:
  model: turtlebot3_burger
  robots:  # start: x [m], y [m], yaw [rad]
    - {name: robot_0, start: [0.5, 0.5, 0.8]}
    - {name: robot_1, start: [1.4, 0.5, 0.0]}
    - {name: robot_2, start: [2.3, 0.5, 0.0]}
    - {name: robot_3, start: [0.5, 1.4, 1.6]}
    - {name: robot_4, start: [1.4, 1.4, 0.8]}
    - {name: robot_5, start: [0.5, 2.3, 1.6]}
simulation:
  duration: 150  # s
  field:  # the truth, which the robots only read where they stand
    density:
      - gaussian: {mean: [4.4, 4.2], sigma: [0.7, 0.5], weight: 400}
      - gaussian: {mean: [1.5, 4.5], sigma: [0.45, 0.45], weight: 130}
    noise: 0.03  # of the peak
