domain:
  polygon:
  - [0.0, 0.0]
  - [4.0, 0.0]
  - [4.0, 3.0]
  - [0.0, 3.0]
  holes:
  - - [3.0, 2.0]
    - [3.4, 2.0]
    - [3.4, 2.4]
    - [3.0, 2.4]
density:
- gaussian:
    mean: [1.5, 1.5]
    sigma: [0.3, 0.4]
    weight: 1.0
- {uniform: 0.01}
fleet:
  robots:
  - name: tb1
    start: [0.6, 0.6, 0.8]
  - name: tb2
    start: [2.3, 0.7, 2.4]
    model: turtlebot3_waffle_pi
    radius: 0.3
  model: turtlebot3_burger
  cmd_vel_type: auto
  max_speed: 0.2
version: 1
frame: map
control:
  law: certified
  rate: 20.0
  solver: exact
  gain: 1.0
  adaptive: true
  paper: {alpha: 0.1, mu: 2.0, nu: 0.1, harmonics: 5, period: 30.0, weight_bound: 20.0, residual_bound: 0.2,
    neighbour_speed: 10.0, k_fraction: 1.0, q_fraction: 1.0, initial_theta: 0.0, lookahead: 0.05}
safety: {radius: 0.25, min_effectiveness: 0.5, independent_wheels: false, max_disturbance: 0.02, max_latency: 0.1,
  position_noise: 0.002, heading_noise: 0.02, sensing_range: 3.0}
simulation:
  duration: 3.0
  seed: 7
  faults:
  - {robot: tb1, effectiveness: 0.25, at: 0.5, wheel: both}
  disturbance: {kind: wind}
  clock: auto
