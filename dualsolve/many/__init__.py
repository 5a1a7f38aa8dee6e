"""Many solves: batches, sweeps and multistarts, and the workers that share them."""
