"""Forecasts: simulating a running site onwards under other rules. See docs/forecast.md.

`client` asks and `service` answers. `comparing` leads the work, from a thread of the dispatcher's
process. `twin` and `runs` are what its child processes do with the copy that `packing` makes.
"""
