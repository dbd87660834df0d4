"""Error models, the methods that solve them, and kits."""
