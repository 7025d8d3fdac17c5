"""`hil safety`: the evidence for a safety review of a vehicle and its mission."""
