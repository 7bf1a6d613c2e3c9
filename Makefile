# Each target makes its own virtual environment, and makes it again when pyproject.toml changes.
PYTHON ?= python3
VENVS ?= .venv

.PHONY: demo test lint bench quality clean

demo: $(VENVS)-demo/ready
	$(VENVS)-demo/bin/qsudoku design --factors 8 --slices 16 --min-runs 1e7 --seed 1 \
		-o design.parquet --overwrite

test: $(VENVS)-test/ready
	$(VENVS)-test/bin/python -m pytest -n auto --maxprocesses 4 --dist loadfile

lint: $(VENVS)-lint/ready
	$(VENVS)-lint/bin/ruff check .
	$(VENVS)-lint/bin/ruff format --check .
	$(VENVS)-lint/bin/mypy

bench: $(VENVS)-bench/ready
	$(VENVS)-bench/bin/python -m pytest bench -q --benchmark-quiet --ignore bench/quality

quality: $(VENVS)-bench/ready
	$(VENVS)-bench/bin/python -m pytest bench/quality -q --benchmark-quiet

clean:
	rm -rf $(addprefix $(VENVS)-,demo test lint bench)

$(VENVS)-%/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.$(if $(filter-out demo,$*),[$*])'
	touch $@
