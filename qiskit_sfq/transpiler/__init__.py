"""The gates, synthesis, lowering, the stage plugins, and placing operations in time."""
