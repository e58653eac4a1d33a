# yaml-language-server: $schema=scenario.schema.json
# A lab with three TurtleBots under motion capture. Copy it, and follow docs/deploy.md.
# The offsets and bounds are examples: `safecov calibrate lab.yaml --robot tb1` measures yours.
# `safecov check` shows the gaps that they cost; `safecov doctor` tests them.
version: 1
frame: map  # the id that states and markers carry; the axes are the mocap system's

domain:  # m. Keep it inside the space that the cameras see well.
  polygon: [[-2.0, -1.5], [2.0, -1.5], [2.0, 1.5], [-2.0, 1.5]]

density:  # terms add up
  - gaussian: {mean: [0.5, 0.0], sigma: [0.5, 0.5], weight: 1.0}
  - uniform: 0.02

mocap:  # leave it out if something else publishes /NAME/state
  driver: vrpn_mocap  # docs/deploy.md lists the others
  # topic: "/vrpn_mocap/{body}/pose"
  units: m
  up_axis: z  # y if Motive streams Y-up
  stamps: driver  # arrival if the driver's host has another clock
  delay: 0.01  # s from the cameras to the stamp

fleet:
  model: turtlebot3_burger
  cmd_vel_type: auto  # Twist or TwistStamped, as each base subscribes
  max_speed: 0.15  # m/s; start slowly
  robots:
    # name: the robot's ROS namespace. body: its name in the mocap system, if that differs.
    # marker_offset: the body's origin from the middle of the axle, [ahead m, left m, yaw rad].
    #   Replace it with what `safecov calibrate` prints, which includes the value given here.
    # start: only for rehearsing with `safecov sim lab`.
    - {name: tb1, body: Burger1, marker_offset: [-0.03, 0.0, 0.0], start: [-1.4, -1.0, 0.0]}
    - {name: tb2, body: Burger2, marker_offset: [-0.03, 0.0, 0.0], start: [-1.4, 0.0, 0.0]}
    - {name: tb4, model: turtlebot4, radius: 0.3, start: [-1.4, 1.0, 0.0]}

control:
  rate: 20  # Hz

# The guarantee holds while these do. `safecov calibrate` prints those marked *, for one robot:
# keep the worst of each over the fleet.
safety:
  radius: 0.2  # m; two centres keep the sum of their radii apart
  min_effectiveness: 0.7  # * a wheel delivers at least this share of its command
  independent_wheels: true  # * real motors differ
  # dead_band: 0.01  # * m/s at the rim that a wheel may lose of a command
  # motor_lag: 0.05  # * s, the motors' time constant
  # acceleration: 1.5  # * m/s^2 at the rim, if less than the model's
  max_disturbance: 0.005  # m/s of slip or push; a flat floor needs little
  max_latency: 0.15  # * s from the cameras until the base has the command, Wi-Fi included
  position_noise: 0.003  # * m, the error in marker_offset included
  heading_noise: 0.03  # * rad
  command_timeout: 0.15  # s after which the watchdog stops a robot whose agent is silent
