"""The player as a netlist of SFQ cells. Times in this package are in picoseconds."""
