BIN := .venv/bin
SAMPLE := resources/sample_city.gpkg
DEMO := build/demo
QUICK_TESTS := tests/common tests/spec tests/inputs tests/results tests/promises tests/api/network tests/api/timetable \
    tests/api/test_read_back.py $(addprefix tests/api/scenario/test_,appraisal.py roads.py scenario.py) \
    $(addprefix tests/core/assignment/test_,cases.py published.py strategies.py)
QGIS_TESTS := tests/host tests/maps tests/algorithms tests/ui

.PHONY: setup test quick pytest pytest-engine pytest-qgis lint demo zip wheel bench docs screenshots test-ltr test-windows

setup:
	@scripts/setup

test: lint pytest

quick: setup
	$(BIN)/ruff check .
	$(BIN)/python scripts/check_imports.py
	$(BIN)/pytest -q $(QUICK_TESTS)

# QGIS and the engine's wheels each bring a GDAL, so their tests run in separate processes, side by side.
pytest: setup
	@$(MAKE) --no-print-directory --jobs 2 --output-sync --keep-going pytest-engine pytest-qgis

pytest-engine:
	$(BIN)/pytest -q $(addprefix --ignore ,$(QGIS_TESTS))

pytest-qgis:
	$(BIN)/pytest -q $(QGIS_TESTS)

# mypy names a package after its folder, and the checkout can have any name.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@mkdir -p .venv/typecheck && ln -sfn ../.. .venv/typecheck/logitflow
	cd .venv/typecheck && ../bin/mypy --config-file ../../pyproject.toml logitflow
	$(BIN)/python scripts/check_imports.py

demo: setup
	@mkdir -p $(DEMO)
	scripts/qgis-process run logitflow:dial -- THETA=0.4 \
	    STATIONS='$(SAMPLE)|layername=stations' LINES='$(SAMPLE)|layername=lines' \
	    TRANSFERS='$(SAMPLE)|layername=transfers' DEMAND='$(SAMPLE)|layername=od' \
	    OUTPUT=$(DEMO)/flows.gpkg STATION_FLOWS=$(DEMO)/stations.gpkg REPORT=$(DEMO)/report.html
	$(BIN)/python scripts/render_map.py $(DEMO)/flows.png $(DEMO)/flows.gpkg $(DEMO)/stations.gpkg \
	    --title 'Linden (synthetic): the morning peak'
	@echo "See $(DEMO)/flows.png, flows.gpkg and report.html"

zip:
	python3 scripts/build_zip.py

wheel: setup
	$(BIN)/python -m build --wheel

bench: setup
	@test -d .venv-peer || /usr/bin/python3 -m venv .venv-peer
	@.venv-peer/bin/pip install --quiet aequilibrae==1.7.2
	$(BIN)/python benchmarks/run.py $(ONLY)

docs: setup
	$(BIN)/python scripts/make_reference.py

screenshots: demo
	cp $(DEMO)/flows.png docs/images/map.png
	$(BIN)/python tests/ui/desktop.py docs/images

test-ltr:
	scripts/test-ltr

# Every folder of tests that needs no QGIS.
test-windows: setup
	scripts/test-windows -q $(filter-out $(QGIS_TESTS) %__,$(patsubst %/,%,$(wildcard tests/*/))) tests/test_cli.py
