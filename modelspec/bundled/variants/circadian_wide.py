"""The clock neurons of `circadian`, with the 5 % spread of Gonze and others (2005)."""

from dataclasses import replace

from modelspec import Normal
from modelspec.bundled import circadian

model = replace(
    circadian.model.with_variation({"tau": Normal(1, 0.05)}),
    name="circadian_wide",
    description="The clock neurons of circadian, with their published spread of 5 %",
)
