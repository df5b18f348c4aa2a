"""What every layer shares: argument checks, quantiles, moments and the shape of a result."""
