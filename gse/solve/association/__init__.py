"""Which spots are which target's. docs/navigate.md describes the method.

`view` puts the spots in axes where a target hardly moves. `tracks` and `growth` follow whatever moves
smoothly there. `targets` keeps what a `relative_orbit` explains, `linking` joins its pieces, and `assign`
shares out the spots.
"""
