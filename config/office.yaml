# yaml-language-server: $schema=scenario.schema.json
# Six Burgers start in one room of an office, queue through its door and share out the floor.
# From 70 s on, a peak walks from the hall into the south-east room. See docs/rooms.md.
version: 1
domain:
  map: maps/office.yaml  # a ROS occupancy map, relative to this file
density:
  - uniform: 0.02  # 1/m²
  - gaussian:
      sigma: [0.5, 0.5]  # m
      weight: 0.5
      waypoints: [[70, 5.5, 5.0], [100, 7.9, 3.0], [120, 7.9, 1.0]]  # t [s], x [m], y [m]
fleet:
  model: turtlebot3_burger
  robots:  # start: x [m], y [m], yaw [rad]
    - {name: robot_0, start: [0.4, 0.4, 0.0]}
    - {name: robot_1, start: [1.1, 0.4, 0.0]}
    - {name: robot_2, start: [1.8, 0.4, 0.0]}
    - {name: robot_3, start: [0.4, 1.1, 0.0]}
    - {name: robot_4, start: [1.1, 1.1, 0.0]}
    - {name: robot_5, start: [1.8, 1.1, 0.0]}
safety:
  sensing_range: 12.0  # m; a tracking system sees the whole floor
simulation:
  duration: 150  # s
  disturbance: {kind: gusts}
  faults: [{robot: robot_2, at: 10.0, effectiveness: 0.5}]
