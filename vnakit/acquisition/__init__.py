"""What an analyser is asked for and what it returns."""
