# yaml-language-server: $schema=scenario.schema.json
# An office without motion capture. Four Burgers find themselves on the map and scan as they go.
# A visitor walks among them, and a chair that no map shows stands in their way until it is moved.
version: 1
domain:
  map: maps/office.yaml  # a ROS occupancy map, relative to this file
density:
  - uniform: 0.02  # 1/m²
  - gaussian: {mean: [6.0, 3.2], sigma: [1.2, 0.8], weight: 0.5}  # the hall
fleet:
  model: turtlebot3_burger
  robots:  # start: x [m], y [m], yaw [rad]
    - {name: robot_0, start: [0.6, 0.6, 0.0]}
    - {name: robot_1, start: [1.6, 0.6, 0.0]}
    - {name: robot_2, start: [0.6, 1.6, 0.0]}
    - {name: robot_3, start: [1.6, 1.6, 0.0]}
localization: {source: tf}  # on real robots, as AMCL publishes it
lidar: {clearance: 0.2}  # m, from a robot's centre to anything that it sees
bystanders:
  - {name: visitor, radius: 0.3, max_speed: 1.4}  # m, m/s
safety:
  position_offset: 0.03  # m; how far AMCL may be off
  sensing_range: 12.0  # m; the robots hear each other all over the floor
simulation:
  duration: 75  # s
  people:
    - name: visitor  # in at the north end of the hall, to the south-west room, and back
      path: [[4.3, 7.5], [4.3, 3.2], [3.55, 2.6], [2.6, 2.3], [3.55, 2.6], [4.3, 3.2], [4.3, 7.5]]
      speed: 1.0  # m/s
      at: 50  # s
      until: 68
      waits: true  # for a robot that is in the way
  things:
    - name: chair  # it stands in the hall, and is pushed to the south wall at 35 s
      radius: 0.2  # m
      waypoints: [[35, 4.9, 2.9], [38, 5.6, 2.45]]  # t [s], x [m], y [m]
