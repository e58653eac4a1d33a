# yaml-language-server: $schema=scenario.schema.json
# The paper's case study, with the departures from its printed values that docs/paper.md explains.
version: 1
domain:
  polygon: [[0, 0], [3.5, 0], [3.5, 3.5], [0, 3.5]]  # not in the paper; this centres its density
density:
  - gaussian: {mean: [1.75, 1.75], sigma: [0.3, 0.3]}
fleet:
  model: single_integrator
  robots:
    - {name: robot_0, start: [0.4, 0.4, 0.0]}
    - {name: robot_1, start: [1.5, 0.35, 0.0]}
    - {name: robot_2, start: [2.9, 0.45, 0.0]}
    - {name: robot_3, start: [3.1, 1.5, 0.0]}
    - {name: robot_4, start: [3.05, 3.0, 0.0]}
    - {name: robot_5, start: [1.9, 3.1, 0.0]}
    - {name: robot_6, start: [0.5, 2.9, 0.0]}
    - {name: robot_7, start: [0.4, 1.4, 0.0]}
control:
  law: paper  # or nominal, or certified
  rate: 200
  gain: 2.0
  paper:
    alpha: 0.1
    nu: 0.1
    harmonics: 5
    period: 30
    mu: 200  # printed: 2
    weight_bound: 0.55  # printed: 20
    residual_bound: 0.7  # printed: 0.2
    neighbour_speed: 2  # printed: 10
    k_fraction: 0.1
    q_fraction: 0.1
safety:
  radius: 0.25
  min_effectiveness: 0.5
  max_disturbance: 1.42  # m/s, the peak of the disturbance's norm
  max_latency: 0
  position_noise: 0
  heading_noise: 0
  sensing_range: 5.0
simulation:
  duration: 30
  disturbance: {kind: paper, magnitude: 0.1}  # d_max
  faults:
    - {robot: robot_0, at: 0, effectiveness: 0.5}
    - {robot: robot_1, at: 0, effectiveness: 0.5}
    - {robot: robot_2, at: 0, effectiveness: 0.5}
    - {robot: robot_3, at: 0, effectiveness: 0.5}
    - {robot: robot_4, at: 0, effectiveness: 0.5}
    - {robot: robot_5, at: 0, effectiveness: 0.5}
    - {robot: robot_6, at: 0, effectiveness: 0.5}
    - {robot: robot_7, at: 0, effectiveness: 0.5}
