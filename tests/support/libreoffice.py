"""LibreOffice without a window, for the tests of workbooks."""

import shutil
import subprocess

import pytest


def resaved(workbooks, folder):
    """Open workbooks and save them into `folder`. Formulas that carry no value are calculated on the way."""
    if not (program := shutil.which("soffice")):
        pytest.skip("no LibreOffice on PATH")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder, *workbooks]
    subprocess.run(command, check=True, capture_output=True, timeout=900)
    return [folder / path.name for path in workbooks]
