"""The Linux runtime around the core: its port, its clock, its store and its recording."""
