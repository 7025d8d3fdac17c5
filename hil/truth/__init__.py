"""The truth. It shares no code with the core, since an error that both had would pass every test."""
