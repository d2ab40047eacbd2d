"""The gate, the synthesis of rotations, the pass and the stage plugin."""
