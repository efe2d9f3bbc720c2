"""The Python reference is whole and current, and the example notebook runs."""

import shutil
import subprocess
import sys

import nbformat
import pytest
import reference
from problems import DEMO, EXAMPLES

import galign

OBJECTS = {path: each for _, _, objects in reference.sections() for path, each in objects.items()}


def test_the_page_is_what_the_docstrings_give():
    assert reference.PAGE.read_text("utf-8") == reference.page(reference.Types()), "Run `make reference`."


def test_every_public_name_is_on_it_once():
    assert sorted(" ".join(reference.GROUPS.values()).split()) == sorted(galign.__all__)


@pytest.mark.parametrize("path", OBJECTS)
def test_every_parameter_and_field_is_described(path):
    shared, each = reference.described(reference.package(), "parameters"), OBJECTS[path]
    for part in [each, *(reference.members(each) if each.is_class else ())]:
        names, own = {one.name for one in reference.parameters(part)}, reference.described(part, "parameters").keys()
        assert part.docstring and names - shared.keys() <= own <= names, part.path
    if each.is_class and not reference.parameters(each):
        fields = {name for name, one in each.members.items() if one.is_attribute and "property" not in one.labels}
        assert {name for name in fields if name[0] != "_"} == reference.described(each, "attributes").keys()


def test_every_class_in_a_signature_is_public():
    reference.page(types := reference.Types())
    assert types.classes and types.classes <= {each.path for each in OBJECTS.values()}


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(EXAMPLES / "tour.ipynb", as_version=4)
    nbformat.validate(notebook)
    for path in DEMO:
        shutil.copy(path, tmp_path)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    run = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    assert "meine Schwester hat ein <b>rotes Fahrrad</b> gekauft." in run.stdout
    assert "True ()\nFalse ('mismatch'" in run.stdout
