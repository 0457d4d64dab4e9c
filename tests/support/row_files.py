"""Reading a list from text, and what the reader says of it."""

import pytest
from support.helpers import checked

import lfgpipe

WET = {"country": "USA", "defaults": {"climate_zone": "temperate_wet"}}


def read(folder, **config):
    return checked(folder, **WET | config)


def refusal(folder, **config):
    with pytest.raises(lfgpipe.InputError) as fault:
        read(folder, **config)
    return str(fault.value)


def told(problems, code):
    return problems[problems["code"] == code]["message"].tolist()
