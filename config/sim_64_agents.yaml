# yaml-language-server: $schema=scenario.schema.json
# 64 TurtleBot3 Burgers start 1.2 m apart, and share out a hall with two broad peaks. In a live run
# their agents share processes, and two cores carry them. See docs/performance.md.
version: 1
domain:
  polygon: [[0, 0], [9.6, 0], [9.6, 9.6], [0, 9.6]]  # m
density:
  - gaussian: {mean: [3.0, 3.0], sigma: [1.8, 1.8], weight: 1.0}
  - gaussian: {mean: [7.0, 6.5], sigma: [1.4, 1.4], weight: 0.6}
safety:
  sensing_range: 2.0  # m; an agent's work grows with the robots within it
simulation:
  duration: 60  # s
  disturbance: {kind: gusts}  # as strong as safety.max_disturbance
fleet:
  model: turtlebot3_burger
  robots:  # start: x [m], y [m], yaw [rad]
    - {name: robot_0, start: [0.6, 0.6, 0.0]}
    - {name: robot_1, start: [1.8, 0.6, 2.4]}
    - {name: robot_2, start: [3.0, 0.6, -1.5]}
    - {name: robot_3, start: [4.2, 0.6, 0.9]}
    - {name: robot_4, start: [5.4, 0.6, -3.0]}
    - {name: robot_5, start: [6.6, 0.6, -0.6]}
    - {name: robot_6, start: [7.8, 0.6, 1.8]}
    - {name: robot_7, start: [9.0, 0.6, -2.0]}
    - {name: robot_8, start: [0.6, 1.8, 0.4]}
    - {name: robot_9, start: [1.8, 1.8, 2.8]}
    - {name: robot_10, start: [3.0, 1.8, -1.1]}
    - {name: robot_11, start: [4.2, 1.8, 1.3]}
    - {name: robot_12, start: [5.4, 1.8, -2.6]}
    - {name: robot_13, start: [6.6, 1.8, -0.2]}
    - {name: robot_14, start: [7.8, 1.8, 2.2]}
    - {name: robot_15, start: [9.0, 1.8, -1.7]}
    - {name: robot_16, start: [0.6, 3.0, 0.7]}
    - {name: robot_17, start: [1.8, 3.0, 3.1]}
    - {name: robot_18, start: [3.0, 3.0, -0.8]}
    - {name: robot_19, start: [4.2, 3.0, 1.6]}
    - {name: robot_20, start: [5.4, 3.0, -2.2]}
    - {name: robot_21, start: [6.6, 3.0, 0.2]}
    - {name: robot_22, start: [7.8, 3.0, 2.6]}
    - {name: robot_23, start: [9.0, 3.0, -1.3]}
    - {name: robot_24, start: [0.6, 4.2, 1.1]}
    - {name: robot_25, start: [1.8, 4.2, -2.8]}
    - {name: robot_26, start: [3.0, 4.2, -0.4]}
    - {name: robot_27, start: [4.2, 4.2, 2.0]}
    - {name: robot_28, start: [5.4, 4.2, -1.9]}
    - {name: robot_29, start: [6.6, 4.2, 0.5]}
    - {name: robot_30, start: [7.8, 4.2, 2.9]}
    - {name: robot_31, start: [9.0, 4.2, -1.0]}
    - {name: robot_32, start: [0.6, 5.4, 1.4]}
    - {name: robot_33, start: [1.8, 5.4, -2.4]}
    - {name: robot_34, start: [3.0, 5.4, -0.0]}
    - {name: robot_35, start: [4.2, 5.4, 2.4]}
    - {name: robot_36, start: [5.4, 5.4, -1.5]}
    - {name: robot_37, start: [6.6, 5.4, 0.9]}
    - {name: robot_38, start: [7.8, 5.4, -3.0]}
    - {name: robot_39, start: [9.0, 5.4, -0.6]}
    - {name: robot_40, start: [0.6, 6.6, 1.8]}
    - {name: robot_41, start: [1.8, 6.6, -2.1]}
    - {name: robot_42, start: [3.0, 6.6, 0.3]}
    - {name: robot_43, start: [4.2, 6.6, 2.7]}
    - {name: robot_44, start: [5.4, 6.6, -1.2]}
    - {name: robot_45, start: [6.6, 6.6, 1.2]}
    - {name: robot_46, start: [7.8, 6.6, -2.6]}
    - {name: robot_47, start: [9.0, 6.6, -0.2]}
    - {name: robot_48, start: [0.6, 7.8, 2.2]}
    - {name: robot_49, start: [1.8, 7.8, -1.7]}
    - {name: robot_50, start: [3.0, 7.8, 0.7]}
    - {name: robot_51, start: [4.2, 7.8, 3.1]}
    - {name: robot_52, start: [5.4, 7.8, -0.8]}
    - {name: robot_53, start: [6.6, 7.8, 1.6]}
    - {name: robot_54, start: [7.8, 7.8, -2.3]}
    - {name: robot_55, start: [9.0, 7.8, 0.1]}
    - {name: robot_56, start: [0.6, 9.0, 2.5]}
    - {name: robot_57, start: [1.8, 9.0, -1.4]}
    - {name: robot_58, start: [3.0, 9.0, 1.0]}
    - {name: robot_59, start: [4.2, 9.0, -2.8]}
    - {name: robot_60, start: [5.4, 9.0, -0.4]}
    - {name: robot_61, start: [6.6, 9.0, 2.0]}
    - {name: robot_62, start: [7.8, 9.0, -1.9]}
    - {name: robot_63, start: [9.0, 9.0, 0.5]}
