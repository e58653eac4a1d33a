"""On a TurtleBot3: its own bringup, and our agent and watchdog beside it.

export TURTLEBOT3_MODEL=burger LDS_MODEL=LDS-02
ros2 launch safecov_ros turtlebot3.launch.py scenario:=lab.yaml name:=tb1
"""

from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

from launch import LaunchDescription


def robot_launch(package: str, **arguments: LaunchConfiguration) -> GroupAction:
    """Include a package's robot.launch.py.

    The group keeps its arguments to itself. Without it, the namespace that the TurtleBot3's bringup
    pushes would move our nodes too, and they would look for /tb1/tb1/cmd_vel.
    """
    file = PathJoinSubstitution([FindPackageShare(package), "launch", "robot.launch.py"])
    source = PythonLaunchDescriptionSource(file)
    return GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())])


def generate_launch_description() -> LaunchDescription:
    """The entry point of `ros2 launch`."""
    name, scenario = LaunchConfiguration("name"), LaunchConfiguration("scenario")
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="the fleet's scenario file"),
            DeclareLaunchArgument("name", description="this robot's name in it"),
            robot_launch("turtlebot3_bringup", namespace=name),
            robot_launch("safecov_ros", scenario=scenario, name=name),
        ]
    )
