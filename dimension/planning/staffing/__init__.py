"""These modules turn demand into servers: by interval, over the day, with assurance, deferred or by group."""
