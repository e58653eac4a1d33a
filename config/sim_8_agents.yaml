# yaml-language-server: $schema=scenario.schema.json
# Eight TurtleBot3 Burgers gather on the paper's Gaussian. Four lose half their drive on the way,
# and gusts push all of them. docs/scenario.md lists every key.
version: 1
domain:
  polygon: [[0, 0], [3.5, 0], [3.5, 3.5], [0, 3.5]]  # m
density:
  - gaussian: {mean: [1.75, 1.75], sigma: [0.3, 0.3], weight: 1.0}
fleet:
  model: turtlebot3_burger
  robots:  # start: x [m], y [m], yaw [rad]
    - {name: robot_0, start: [0.4, 0.4, 0.0]}
    - {name: robot_1, start: [1.5, 0.35, 1.6]}
    - {name: robot_2, start: [2.9, 0.45, 3.0]}
    - {name: robot_3, start: [3.1, 1.5, -2.0]}
    - {name: robot_4, start: [3.05, 3.0, 1.0]}
    - {name: robot_5, start: [1.9, 3.1, 0.0]}
    - {name: robot_6, start: [0.5, 2.9, -1.0]}
    - {name: robot_7, start: [0.4, 1.4, 2.5]}
control:
  law: certified
  rate: 20  # Hz
safety:
  radius: 0.25  # m; centres stay 0.5 m apart
  min_effectiveness: 0.5
  max_disturbance: 0.02  # m/s
simulation:
  duration: 60  # s
  seed: 0
  disturbance: {kind: gusts}  # as strong as safety.max_disturbance
  faults:
    - {robot: robot_0, at: 3.0, effectiveness: 0.5}
    - {robot: robot_2, at: 5.0, effectiveness: 0.5}
    - {robot: robot_5, at: 8.0, effectiveness: 0.5}
    - {robot: robot_7, at: 20.0, effectiveness: 0.5}
