"""Tables written as text: finding their form from the first lines, then reading the rest."""
