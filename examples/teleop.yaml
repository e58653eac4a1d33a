# yaml-language-server: $schema=../config/scenario.schema.json
# For teleop.py: `driven` faces two robots that stand, since nothing gives them a command.
domain:
  polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]
fleet:
  robots:
    - {name: driven, start: [0.95, 1.5, 0.0]}
    - {name: ahead, start: [1.7, 1.5, 3.14]}
    - {name: aside, start: [1.5, 2.4, -1.57]}
control:
  law: external  # each agent filters its NAME/cmd_vel_in
  rate: 10
safety:
  max_disturbance: 0.0
  max_latency: 0.2
  command_timeout: 0.25  # s of silence on cmd_vel_in after which the command is zero
simulation:
  duration: 600
