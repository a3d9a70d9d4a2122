"""From raw tables to a validated campaign, and from that to a problem."""
