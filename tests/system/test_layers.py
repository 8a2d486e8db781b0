"""The check behind contrib/lint that includes point as src/layers says."""

import pathlib
import shutil

import pytest

from support.sandbox import run

ROOT = pathlib.Path(__file__).resolve().parents[2]
CHECK = ROOT / "build-aux/check-layers"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return shutil.copytree(ROOT / "src", tmp_path_factory.mktemp("layers") / "src")


def verdict(source, folder, line):
    file = source / folder / "probe.c"
    file.parent.mkdir(exist_ok=True)
    file.write_text(f"#include <stdio.h>\n{line}\n")
    return run([CHECK, source, file], check=False)


def test_the_source_keeps_to_its_layers():
    files = sorted(ROOT.glob("src/**/*.[ch]"))
    assert files and run([CHECK, ROOT / "src", *files]).stderr == ""


@pytest.mark.parametrize("folder, line", [
    ("base", '#include "store/db.h"'),
    ("base", "#include <store/db.h>"),
    ("base", '  #  include "../store/db.h" /* so */'),
    ("base", '#include "base/../store/db.h"'),
    ("input", '#include "ca/core/context.h"'),
    ("inspect", '#include "admin/call/operation.h"'),
    ("signer/daemon", '#include "store/db.h"'),
    ("ca/core", '#include "ca/certify/issue.h"'),
    ("ca/core", '#include "signer/daemon/token.h"'),
    ("ca/publication_server", '#include "ca/updown_server/answer.h"'),
    ("ca/updown_server", '#include "ca/publish/round.h"'),
    ("admin/intent", '#include "admin/table.h"'),
])
def test_include_that_points_the_wrong_way_is_named(source, folder, line):
    result = verdict(source, folder, line)
    assert result.returncode == 1 and f"probe.c:2: {folder} may not include" in result.stderr


def test_include_through_several_layers_passes(source):
    assert verdict(source, "cli", '#include "base/error.h"').returncode == 0


def test_folder_without_a_layer_is_named(source):
    result = verdict(source, "ca/new", "")
    assert result.returncode == 1 and "ca/new has no line" in result.stderr


def test_header_of_the_tests_is_refused(source):
    result = verdict(source, "base", '#include "support/unit.h"')
    assert result.returncode == 1 and "is not under" in result.stderr
