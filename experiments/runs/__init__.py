"""From settings to run CSVs. Editing anything here makes the runs again."""
