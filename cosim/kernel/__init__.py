"""Time, messages, channels and actors: the simulation, which knows no scenario.

It may import `errors` and `store`.
"""
