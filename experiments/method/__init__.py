"""Section 2: how the method works, and its schedules compared on all three problems."""
