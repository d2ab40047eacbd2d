"""What limits a chip's gates, in words, and which frequency to move. Start with ``causes``."""
