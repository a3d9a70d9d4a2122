"""From raw tables to a validated campaign."""
