"""What every command needs from the machine: safe output folders, worker pools, limits."""
