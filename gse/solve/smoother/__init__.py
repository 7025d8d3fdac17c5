"""The ground's solution: the best orbit of the target from all of the data. docs/smoother.md derives it."""
