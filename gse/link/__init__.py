"""The ground's end of the link to a core, wherever that core runs."""
