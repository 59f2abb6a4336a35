"""The graph of partners and kin, and what can be measured of it without learning."""
