"""The simulated world: truth, sensors, faults, scenarios and campaigns.

Its public face is the `hil` command. All modules are private.
"""
