"""How one generation, or day, leads to the next. The model, its prior's draws and its forecast all take these steps."""
