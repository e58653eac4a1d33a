PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTHON_OLDEST ?= PYENV_VERSION=3.10 python3.10

TESTS := $(shell find test -name 'test_*.py' | sort)
ROS_TESTS = $(shell grep -lE '^(import rclpy|from (graph|[a-z]+_msgs\.msg) )' $(TESTS))
CORE_TESTS = $(filter-out $(ROS_TESTS) test/ros/test_hosts.py,$(TESTS))

# The ROS wheels set their own library path; a sourced ROS install must not mix with them.
unexport PYTHONPATH LD_LIBRARY_PATH AMENT_PREFIX_PATH ROS_DISTRO RMW_IMPLEMENTATION
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

# Without cached bytecode, each of the many processes in the tests would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo installed env test test-all test-long lint clean check-install test-kilted test-oldest docs bench bench-peers

demo: installed
	$(BIN)/safecov up sim_8_agents $(ARGS)

# An editable install writes no bytecode, and a node that must do that starts slowly.
installed: $(VENV)/.ready
	@$(BIN)/python -m compileall -q safecov_ros

# Without a C compiler this says why, and the controller runs from its source.
env: installed
	@$(BIN)/safecov compile || true

$(VENV)/.ready: setup.py
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable '.[ros,osqp,dask,compile,test,dev]'
	touch $@

lint: installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# tf's message has no wheel. It gets a prefix of its own, which only the tests of tf look in.
TF := $(abspath $(VENV))/tf
$(TF)/.ready: $(VENV)/.ready $(wildcard test/tf_message/*.* test/tf_message/msg/*)
	@if ! command -v cmake >/dev/null || ! command -v c++ >/dev/null; then \
	  echo "The tests of tf will be skipped, as there is no cmake or no C++ compiler."; \
	else rm -rf $(TF) && mkdir $(TF) && export AMENT_PREFIX_PATH=$(abspath $(VENV)) && { \
	  $(BIN)/python -m pip install -r test/tf_message/tools.txt && \
	  cmake -S test/tf_message -B $(TF)/build -DBUILD_TESTING=OFF -DCMAKE_INSTALL_PREFIX=$(TF) \
	    -DCMAKE_PREFIX_PATH=$$AMENT_PREFIX_PATH -DPython3_EXECUTABLE=$$AMENT_PREFIX_PATH/bin/python && \
	  cmake --build $(TF)/build --target install --parallel 2; \
	  } >$(TF)/log 2>&1 && touch $@ || { cat $(TF)/log; exit 1; }; fi

# The compiler and mypy each take one core.
test: installed $(TF)/.ready
	$(MAKE) --no-print-directory --jobs 2 env lint
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m 'not long' $(ARGS)

test-long: env
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m long $(ARGS)

test-all: test test-long check-install test-kilted test-oldest

# pip, from a wheel and from a git URL of HEAD, and colcon; each outside the checkout.
check-install: env
	$(BIN)/python -m pytest test/install_routes.py $(ARGS)

$(VENV)-kilted/.ready: setup.py
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.[ros-kilted,test]'
	touch $@

test-kilted: $(VENV)-kilted/.ready
	$(<D)/bin/python -m pytest $(ROS_TESTS) $(ARGS)

$(VENV)-oldest/.ready: setup.py test/oldest.txt
	$(PYTHON_OLDEST) -m venv $(@D)
	PIP_CONSTRAINT=test/oldest.txt $(@D)/bin/python -m pip install --quiet -r test/oldest.txt --editable .
	touch $@

test-oldest:
	@if $(PYTHON_OLDEST) -c '' 2>/dev/null; then \
	  $(MAKE) --no-print-directory $(VENV)-oldest/.ready && \
	  $(VENV)-oldest/bin/python -m pytest $(CORE_TESTS) $(ARGS); \
	else echo "test-oldest: skipped, as there is no Python 3.10; name one in PYTHON_OLDEST"; fi

docs: installed
	$(BIN)/python docs/generate.py

# Each prints its figures, and fails if it misses a target. The first line wants a quiet machine.
BENCHMARKS := step period scale live watchdog lidar_step learning \
  figures motors campaign attack rooms paper_departures localisation bystanders lidar_trials

bench: env
	@failed=; for name in $(BENCHMARKS); do \
	  echo "== $$name"; OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py || failed="$$failed $$name"; \
	done; test -z "$$failed" || { echo "missed:$$failed"; exit 1; }

$(VENV)-peers/.ready: setup.py benchmarks/peers.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet -r benchmarks/peers.txt --editable .
	touch $@

# One thread each, and double precision, as cbfpy's README advises.
bench-peers: $(VENV)-peers/.ready
	JAX_PLATFORMS=cpu JAX_ENABLE_X64=1 XLA_FLAGS=--xla_cpu_multi_thread_eigen=false \
	  OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(<D)/bin/python benchmarks/peers.py $(ARGS)

clean:
	rm -rf $(VENV) $(VENV)-* build *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis
