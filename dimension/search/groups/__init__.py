"""Find the cheapest servers in groups that share several kinds of traffic."""
