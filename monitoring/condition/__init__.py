"""What a building's results say together, along the time recorded.

`summaries` words one result. `status` is the one rule for a building, which also heeds its `trends`
and the `findings` of inspections; `repairs` is the rule for a sensor. `portfolio` and `events` set
buildings side by side.
"""
