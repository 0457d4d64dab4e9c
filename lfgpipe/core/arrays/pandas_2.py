"""Making pandas 2.3 behave as pandas 3, for which the code is written.

Without these options `astype("str")` turns an unknown value into the word "nan", and a change to a column may
reach the table that it was taken from.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def as_pandas_3_from_now_on() -> None:
    """For lfgpipe's own processes and their children. It does not import pandas, which most of them never need."""
    os.environ["PANDAS_FUTURE_INFER_STRING"] = os.environ["PANDAS_COPY_ON_WRITE"] = "1"
    if (pandas := sys.modules.get("pandas")) and pandas.__version__.startswith("2."):
        pandas.options.future.infer_string = pandas.options.mode.copy_on_write = True


@contextmanager
def as_pandas_3() -> Iterator[None]:
    """For the Python API, which must leave the caller's options as they were."""
    import pandas

    if pandas.__version__.startswith("2."):
        with pandas.option_context("future.infer_string", True, "mode.copy_on_write", True):
            yield
    else:
        yield
