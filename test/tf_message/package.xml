<?xml version="1.0"?>
<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>tf's one message, for the tests on the ROS wheels.</description>
  <maintainer email="maintainers@safecov.example">The safecov_ros developers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
