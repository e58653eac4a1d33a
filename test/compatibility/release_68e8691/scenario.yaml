# A scenario as commit 68e8691 read it. Never edit this file: every later release must open it.
version: 1
frame: map
domain:
  polygon: [[0, 0], [4, 0], [4, 3], [0, 3]]
  holes: [[[3.0, 2.0], [3.4, 2.0], [3.4, 2.4], [3.0, 2.4]]]
density:
  - gaussian: {mean: [1.5, 1.5], sigma: [0.3, 0.4], weight: 1.0}
  - uniform: 0.01
fleet:
  model: turtlebot3_burger
  cmd_vel_type: auto
  max_speed: 0.2
  robots:
    - {name: tb1, start: [0.6, 0.6, 0.8]}
    - {name: tb2, start: [2.3, 0.7, 2.4], model: turtlebot3_waffle_pi, radius: 0.3}
control: {law: certified, rate: 20, solver: exact, gain: 1.0, adaptive: true}
safety:
  radius: 0.25
  min_effectiveness: 0.5
  independent_wheels: false
  max_disturbance: 0.02
  max_latency: 0.1
  position_noise: 0.002
  heading_noise: 0.02
  sensing_range: 3.0
simulation:
  duration: 3
  seed: 7
  faults: [{robot: tb1, at: 0.5, effectiveness: 0.25}]
  disturbance: {kind: wind}
