<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>safecov_ros</name>
  <version>0.1.0</version>
  <description>Safe adaptive coverage control for fleets of ground robots.</description>
  <maintainer email="maintainers@safecov.example">The safecov_ros developers</maintainer>
  <license>Apache-2.0</license>

  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>ros2param</exec_depend>
  <exec_depend>ros2run</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <!-- The simulator and the viewers. On a robot, SAFECOV_ON_BOARD=1 makes rosdep skip them. -->
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">ros_gz_bridge</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">ros_gz_sim</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">rqt_gui</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">rqt_plot</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">rqt_runtime_monitor</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">rviz2</exec_depend>
  <exec_depend condition="$SAFECOV_ON_BOARD != 1">tf2_ros</exec_depend>

  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-shapely</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <test_depend>liburdfdom-tools</test_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-jsonschema</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
