"""The Planner: a dock in which a study stays open. It has no mathematics of its own."""
