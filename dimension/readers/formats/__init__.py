"""Each vendor or data set has one adapter. To add one, declare a `base.Format` and list it in `catalog`."""
