"""The transmon, its kicks and drives, and measures of gate error."""
