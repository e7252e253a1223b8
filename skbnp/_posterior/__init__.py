"""Everything that is computed from the record of draws."""
