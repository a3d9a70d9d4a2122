PYTHON ?= python3
DEMO = .venv-demo/bin/boresight --store demo/demo.db
PYTEST = OMP_NUM_THREADS=1 POLARS_MAX_THREADS=1 .venv-test/bin/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: demo test lint test-short test-long bench clean
.PRECIOUS: .venv-%/ready

demo: .venv-demo/ready
	rm -rf demo
	$(DEMO) simulate demo --targets 2 --periods 8,9,10 --names none --clutter 0.1 --time-offset-s 18
	$(DEMO) calibrate demo/sensors.csv demo/measurements.csv --truth demo/truth.csv
	$(DEMO) compare demo
	$(DEMO) report demo --output demo/report.html

test: .venv-test/ready
	$(MAKE) --no-print-directory -j2 lint test-short

lint: .venv-test/ready
	.venv-test/bin/ruff check .
	.venv-test/bin/ruff format --check .
	.venv-test/bin/mypy

test-short: .venv-test/ready
	$(PYTEST) -m "not long"

test-long: .venv-test/ready
	$(PYTEST) -m long

bench: test-long .venv-bench/ready
	.venv-bench/bin/python -m benchmarks

# Each target has its own environment, with the extra of its name.
.venv-%/ready: pyproject.toml
	$(PYTHON) -m venv .venv-$*
	.venv-$*/bin/python -m pip install --quiet --editable ".$(if $(filter demo,$*),,[$*])"
	touch $@

clean:
	rm -rf .venv-demo .venv-test .venv-bench .venv-released demo
