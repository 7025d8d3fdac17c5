"""`gse plan`: a flight without faults, to show a mission beforehand."""
