"""Networks: S-parameters, their conversions and their connections."""
