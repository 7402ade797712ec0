"""How much of each period has been reported so far, learned from a reporting triangle whose delay may change."""
