"""Plans for a large forest without its master LP: first when to cut, at fixed prices, and then where the wood goes."""
