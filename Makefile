# Each target sets up what it needs under $(VENVS). `make help` lists them.

BPY ?= 4.5
PYTHON ?= python3
VENVS ?= .venvs
ARGS ?=

WHEEL := $(VENVS)/bpy-$(BPY)
LINT := $(VENVS)/lint

.PHONY: help demo test test-blender test-ui test-engines test-packaging lint format build \
	bench pictures environment clean

help: ## List the targets. BPY=5.2 chooses the bpy wheel, and ARGS=... goes to pytest or the script
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{ printf "%-16s%s\n", $$1, $$2 }'

demo: environment ## Key, tune and bake a small scene, and save it
	$(WHEEL)/bin/python examples/demo.py $(ARGS)

test: environment ## Run the tests on the bpy wheel
	$(WHEEL)/bin/python -m pytest $(ARGS)

test-blender: ## Run the same tests in the Blender that BLENDER names
	"$${BLENDER:-blender}" --background --factory-startup --python tests/run.py -- $(ARGS)

test-ui: $(WHEEL)/.window ## Drive a real window; needs BLENDER, Xvfb and xdotool
	$(WHEEL)/bin/python -m pytest tests/window $(ARGS)

test-engines: environment ## Play exported files in Godot and three.js; needs TCB_GODOT and TCB_THREE
	$(WHEEL)/bin/python -m pytest tests/engines $(ARGS)

test-packaging: environment ## Install the wheel, the git URL and the zip, and bake with each
	$(WHEEL)/bin/python -m pytest tests/packaging $(ARGS)

lint: $(LINT)/.lint ## Check style, types and the direction of imports
	$(LINT)/bin/ruff check .
	$(LINT)/bin/ruff format --check .
	$(LINT)/bin/python tools/check_imports.py
	$(LINT)/bin/python tools/check_types.py

format: $(LINT)/.lint ## Sort imports and format the code
	$(LINT)/bin/ruff check --select I --fix .
	$(LINT)/bin/ruff format .

build: $(VENVS)/plain/bin/python ## Write the zip that Blender installs into dist/
	@$< tools/build_zip.py $(ARGS)

bench: environment ## Measure the speed of baking
	$(WHEEL)/bin/python benchmarks/run.py $(ARGS)

pictures: $(WHEEL)/.pictures ## Draw the plots and take the screenshots; needs what test-ui needs
	$(WHEEL)/bin/python docs/plot_settings.py
	$(WHEEL)/bin/python docs/take_pictures.py
	$(WHEEL)/bin/python docs/film_overview.py
	$(WHEEL)/bin/python docs/film_path_tool.py
	$(WHEEL)/bin/python docs/take_fit_picture.py
	$(WHEEL)/bin/python docs/take_clips_picture.py

environment: $(WHEEL)/.test ## Only set up the environment of the bpy wheel

clean: ## Remove what was built; the environments stay
	rm -rf build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(WHEEL)/.%: pyproject.toml tools/environment.py
	$(PYTHON) tools/environment.py $(WHEEL) --group $* --bpy $(BPY)
	@touch $@

$(LINT)/.lint: pyproject.toml tools/environment.py
	$(PYTHON) tools/environment.py $(LINT) --group lint
	@touch $@

$(VENVS)/plain/bin/python:
	$(PYTHON) tools/environment.py $(VENVS)/plain
