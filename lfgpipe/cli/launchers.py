"""The scripts that run an inventory workbook on a double click.

Each finds the workbook beside itself, so the folder can be moved and its name is never part of a script.
"""

import os
import shlex
import sys

_NOT_INSTALLED = "lfgpipe is not installed on this computer, or is not on its PATH."
_FAILED = "The run failed. Correct what the lines above name, save the workbook, and try again."

# A double click starts in the folder of the script, except on a network share, for which `pushd` is needed.
_WINDOWS = """\
@echo off
setlocal DisableDelayedExpansion
chcp 65001 >nul
pushd "%~dp0" >nul 2>&1
set "LFGPIPE_PYTHON={python}"
if not defined LFGPIPE_PYTHON goto on_path
if not exist "%LFGPIPE_PYTHON%" goto on_path
"%LFGPIPE_PYTHON%" -P -m lfgpipe {arguments}
goto ended
:on_path
call lfgpipe {arguments}
:ended
if "%errorlevel%"=="0" exit /b 0
if "%errorlevel%"=="9009" echo {not_installed}
echo.
echo {failed}
pause
exit /b 1
"""
_POSIX = """\
#!/bin/sh
python={python}
run() {{
    if [ -x "$python" ]; then
        "$python" -P -m lfgpipe "$@"
    elif command -v lfgpipe >/dev/null; then
        lfgpipe "$@"
    else
        echo "{not_installed}"
        false
    fi
}}
case $0 in /*) script=$0 ;; *) script=./$0 ;; esac
cd "${{script%/*}}/" && run {arguments} && exit
printf '\\n%s\\nPress Enter to close. ' "{failed}"
read -r _
exit 1
"""


def launchers(workbook: str) -> dict[str, bytes]:
    """Each script by its name. A script uses this Python if the computer has it, and otherwise lfgpipe on the PATH."""
    words = {"arguments": f"run {workbook} --open", "not_installed": _NOT_INSTALLED, "failed": _FAILED}
    on_windows, elsewhere = (sys.executable, "") if os.name == "nt" else ("", sys.executable)
    batch = _WINDOWS.format(python=on_windows.replace("%", "%%"), **words).replace("\n", "\r\n")
    return {
        "run.bat": batch.encode(),
        "run.command": os.fsencode(_POSIX.format(python=shlex.quote(elsewhere), **words)),
    }
