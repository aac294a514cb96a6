# `make demo` and `make test` set up their own environment in .venv.
VENV ?= .venv
PYTHON ?= python3
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)

CPP := $(shell find lammps_plugin pyorch -name '*.cpp' -o -name '*.h')
BUILD_FILES := pyproject.toml CMakeLists.txt $(wildcard cmake/*) $(shell find lammps_plugin pyorch -name CMakeLists.txt)

.PHONY: demo test lint bench docs install

demo: install
	"$(BIN)/pyorch" demo --out demo

test: $(VENV)/.tools
	"$(BIN)/pytest" -n 2 --dist worksteal

lint: $(VENV)/.tools
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/mypy"
	"$(BIN)/clang-format" --dry-run -Werror $(CPP)
	"$(BIN)/cmake" -S . -B build/lint -DWITH_PYORCH=ON -DCMAKE_EXPORT_COMPILE_COMMANDS=ON -DPython_EXECUTABLE="$(BIN)/python"
	echo $(filter %.cpp,$(CPP)) | xargs -n 1 -P 2 "$(BIN)/clang-tidy" --quiet -p build/lint

bench: install
	"$(BIN)/python" benchmarks/speed.py

# The reference pages come from the help texts and the docstrings.
docs: install
	"$(BIN)/python" docs/reference.py

install: $(VENV)/.installed

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv "$(VENV)"
	"$(BIN)/pip" install --quiet --upgrade pip

$(VENV)/.installed: $(VENV)/pyvenv.cfg $(CPP) $(BUILD_FILES)
	"$(BIN)/pip" install --editable .
	touch "$@"

$(VENV)/.tools: $(VENV)/pyvenv.cfg $(CPP) $(BUILD_FILES)
	"$(BIN)/pip" install --editable ".[test,lint]"
	touch "$(VENV)/.installed" "$@"
