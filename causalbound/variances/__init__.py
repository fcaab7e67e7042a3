"""The variance that a design gives to a comparison of means, or to a sum over links."""
