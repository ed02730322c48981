"""What Quadrat's GRASS modules share. It is installed under etc/quadrat, beside the binding."""
