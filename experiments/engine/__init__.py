"""What every experiment shares. It knows no problem by name."""
