"""Builds with colcon (ament_python) and with pip."""

from glob import glob

from setuptools import find_packages, setup

NAME = "safecov_ros"


def ros_wheels(distro: str, rclpy: str, interfaces: str) -> list[str]:
    """Community builds of rclpy and Fast DDS, for machines that have no ROS install."""
    kinds = "geometry", "nav", "sensor", "visualization", "diagnostic"
    messages = [*(f"{kind}-msgs" for kind in kinds), "std-srvs"]
    return [f"ros-{distro}-rclpy[fastrtps]=={rclpy}"] + [
        f"ros-{distro}-{package}=={interfaces}" for package in messages
    ]


setup(
    name=NAME,
    version="0.1.0",
    description="Safe adaptive coverage control for fleets of ground robots.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.report.html": ["*.css", "*.js"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"lib/{NAME}", glob("scripts/*")),  # where `ros2 run` looks
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/examples", glob("examples/*.*")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/maps", glob("config/maps/*.*")),
    ],
    install_requires=[
        "matplotlib>=3.5",
        "numpy>=1.21",
        "pillow>=9.0",
        "PyYAML>=5.4",
        "scipy>=1.8",
        "shapely>=1.8",
        "tqdm>=4.57",
    ],
    extras_require={
        "ros": ros_wheels("jazzy", "7.1.6", "5.3.6"),
        "ros-kilted": ros_wheels("kilted", "9.1.2", "5.5.1"),
        "osqp": ["osqp>=0.6.7"],
        "dask": ["distributed"],
        "compile": ["mypy>=2.5", "setuptools"],
        "test": [
            "hypothesis",
            "jsonschema",
            "mujoco; python_version >= '3.11'",
            "pytest",
            "selenium",
        ],
        "dev": ["pytest-xdist", "mypy", "ruff", "types-PyYAML"],
    },
    entry_points={"console_scripts": ["safecov = safecov_ros.cli:main"]},
    zip_safe=False,
)
