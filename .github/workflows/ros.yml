# Builds and tests in the official ROS images. This workflow has not been run yet.
name: ros

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  colcon:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy, kilted]
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: ros:${{ matrix.distro }}-ros-base
      options: --init --shm-size 1g  # to reap ended nodes, and for Fast DDS's shared memory
    defaults:
      run:
        shell: bash
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/safecov_ros
      - name: Install the dependencies
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          apt-get update
          rosdep update --rosdistro ${{ matrix.distro }}
          rosdep install --from-paths src --ignore-src --default-yes
      - name: Build
        run: |
          source /opt/ros/${{ matrix.distro }}/setup.bash
          colcon build --symlink-install
      - name: Run the installed package
        run: |
          source install/setup.bash
          ros2 run safecov_ros safecov check sim_8_agents
          ros2 launch safecov_ros sim_8_agents.launch.py sim:=builtin duration:=10 out:=run
      - name: Run the headline command in headless Gazebo
        run: |
          source install/setup.bash
          timeout 600 ros2 launch safecov_ros sim_8_agents.launch.py headless:=true duration:=30 out:=gazebo | tee launch.log
          grep "Simulating in Gazebo" launch.log
          python3 - <<'END'
          import json
          summary = json.load(open("gazebo/summary.json"))
          assert summary["complete"] and summary["safe"], summary
          assert summary["final_cost"] < summary["initial_cost"] / 2, summary
          END
      - name: Test
        run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
