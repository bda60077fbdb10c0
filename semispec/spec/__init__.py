"""YAML and formulas to a frozen, validated spec."""
