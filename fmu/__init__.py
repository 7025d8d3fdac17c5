"""Generates what the FMU takes from the packet definitions: its variables, in XML and in C."""
